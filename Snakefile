# The workflow, and the rules of a Snakefile in the analysis folder. See docs/building-on.md.
from pipeline_lib.engine import importing as _importing
from pipeline_lib.engine import snakemake_internals as _internals
from pipeline_lib.engine import wiring as _wiring

_OWN_RULES = len(_internals.snakefiles_being_read(workflow)) == 1 and _importing.own_snakefile()

if _OWN_RULES:

    include: _OWN_RULES


# Those rules may have imported the workflow themselves.
if not _OWN_RULES or not _wiring.wired(workflow):

    include: "workflow/Snakefile"


if _OWN_RULES:

    rule all_and_own:
        """Asks for every result, and for what the analysis folder's own rules make."""
        default_target: True
        input:
            _wiring.wired(workflow).everything,
            _importing.own_targets(workflow),


_internals.restore_default_target(workflow)
