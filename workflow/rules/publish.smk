rule publish:
    """Reads every job's tables; makes all of results/ but the report, all at once."""
    input:
        task=DETECTFLOW.plan.publish.task,
        receipts=DETECTFLOW.receipts(DETECTFLOW.plan.publish),
    output:
        ".detectflow/jobs/publish/receipt.json",
    log:
        ".detectflow/logs/publish.log",
    threads: 4
    resources:
        mem_mb=4000,
        runtime=10,
    run:
        DETECTFLOW.run("publish", input.task, output, log, threads)


if DETECTFLOW.plan.report:

    rule report:
        """Reads the published database; makes results/report/."""
        input:
            task=DETECTFLOW.plan.report.task,
            receipts=DETECTFLOW.plan.report.reads,
        output:
            ".detectflow/jobs/report/receipt.json",
        log:
            ".detectflow/logs/report.log",
        threads: 4
        resources:
            mem_mb=lambda wildcards, threads: 1000 * (1 + threads),
            runtime=15,
        run:
            DETECTFLOW.run("report", input.task, output, log, threads)


# These two make each result file the output of a rule. Snakemake deletes a job's outputs before it
# starts and when it fails, but not those of a rule without a command. Such a job fails only if its
# input is dated in the future, so its one input is a mark that has just been made.
rule results_ready:
    """Reads the receipts behind the tables or the report; makes a mark that they are up to date."""
    input:
        DETECTFLOW.behind,
    output:
        temp(touch(".detectflow/ready/{part}")),
    wildcard_constraints:
        part="tables|report",


rule result_file:
    """Reads that mark; stands for a published file, so that it can be a target or an input."""
    input:
        DETECTFLOW.ready_mark,
    output:
        "{folder}results/{file}",
    wildcard_constraints:
        folder=DETECTFLOW.spellings_of_this_folder(),
        file=r"(?:tables|studies|csv|report)(?:/.+)?|survey\.duckdb|sites\.geojson"
        r"|results\.xlsx|site_species\.geojson|datapackage\.json|provenance\.json",
