"""Reads a Camtrap DP as one survey."""

import pandas as pd

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.adapters.hand_over import hand_over
from pipeline_lib.ingest.adapters.package import Package
from pipeline_lib.ingest.adapters.taxa import keep_wanted_taxa
from pipeline_lib.ingest.cameras.confidence import STRICT, confident
from pipeline_lib.ingest.cameras.survey import about, visits_and_finds
from pipeline_lib.ingest.camtrap_dp.deployments import read_deployments
from pipeline_lib.ingest.camtrap_dp.descriptor import Descriptor
from pipeline_lib.ingest.camtrap_dp.observations import (
    animals,
    fullest_file_of_each_event,
    read_observations,
)
from pipeline_lib.ingest.camtrap_dp.settings import CamtrapSettings
from pipeline_lib.ingest.model import Reading, Request
from pipeline_lib.ingest.tidy.ledger import Ledger


def read_package(settings: CamtrapSettings, request: Request) -> Reading:
    package, ledger = Package(settings.path), Ledger()
    descriptor = Descriptor.of(package)
    stations, *more = descriptor.sheets("deployments", settings.read)
    if more:
        raise InputError("splits its deployments over several files.", "Join them.", more[0].file)
    deployments = read_deployments(stations, descriptor.coordinate_precision(), settings, ledger)
    sheets = descriptor.sheets("observations", settings.read)
    frames, times = zip(
        *(read_observations(each, settings, ledger) for each in sheets), strict=True
    )
    records = pd.concat(frames, ignore_index=True)
    deployments = deployments.heard_from(records)
    records = animals(records, ledger)

    taxa = descriptor.taxa()
    ranks = records["species"].map({name: rank for name, (rank, _) in taxa.items()})
    english = records["species"].map({name: common for name, (_, common) in taxa.items()})
    records = records.assign(rank=ranks.astype("str"), common_name=english.astype("str"))
    records = confident(keep_wanted_taxa(records, settings, ledger), settings, ledger, STRICT)
    records = fullest_file_of_each_event(records, ledger)
    visits, finds = visits_and_finds(deployments, records, times, settings, ledger)
    names = records[records["species"].isin(finds["species"])].drop_duplicates("species")
    names = names[["file", "row", "species", "common_name"]].assign(
        scientific_name=names["species"]
    )
    credit = descriptor.credit()
    return hand_over(
        ledger,
        finds,
        visits,
        settings,
        request,
        about(settings, True, "trap night"),
        package.simulated,
        credit,
        names,
    )
