import os

import pytest

from pipeline_lib.ingest.bbs.weather import WeatherTable
from tests.bbs.bbs_files import TEN, WEATHER, csv, put, read, ten, weather, zipped


def release(count):
    states = {
        "Wiscons.zip": zipped({"Wiscons.csv": csv(TEN, ten(4940, (count, 1, 1, 1, 1)))}),
        "Marylan.zip": zipped({"Marylan.csv": csv(TEN, ten(4940, state=46))}),
    }
    return {"States.zip": zipped(states), "Texas.csv": csv(TEN, ten(4940, (count,) * 5, state=83))}


def fingerprints(result):
    return {region.code: region.fingerprint for region in result.reading.regions}


def test_only_what_changed_is_parsed_again(tmp_path):
    raw, cache = put(tmp_path / "raw", release(1)), tmp_path / "cache"
    first = read(raw, cache=cache)
    (raw / "Texas.csv").touch()
    again = read(raw, cache=cache)
    assert (len(first.parsed), again.parsed) == (3, [])
    assert (fingerprints(again), again.tables) == (fingerprints(first), first.tables)
    assert again.reading.files == first.reading.files

    os.utime(put(raw, release(2)) / "Texas.csv", (0, 0))
    changed = read(raw, cache=cache)
    assert len(changed.parsed) == 2
    assert dict(fingerprints(first).items() & fingerprints(changed).items()).keys() == {"MD"}
    assert changed.column("detections", "count") == [5, 10, 6]
    assert len(list(cache.rglob("*.arrow"))) == 3


def test_fingerprints_follow_settings_and_small_tables(tmp_path):
    put(tmp_path, release(1))
    changes = [{}, {"runs": "standard"}, {"taxa": "recorded"}, {"years": [1990]}]
    results = [read(tmp_path, **change) for change in [*changes, {"taxa_map": {1: 2}}]]
    for run_type in 0, 1:
        results.append(read(put(tmp_path, {"w.csv": csv(WEATHER, weather(run_type=run_type))})))
    assert len({fingerprints(result)["WI"] for result in results}) == len(results)


@pytest.mark.parametrize("suffix", ["arrow", "json"])
@pytest.mark.parametrize("deleted", [True, False])
def test_a_damaged_cache_heals(tmp_path, suffix, deleted):
    raw, cache = put(tmp_path / "raw", release(1)), tmp_path / "cache"
    first = read(raw, cache=cache)
    path = next(cache.rglob(f"*.{suffix}"))
    path.unlink() if deleted else os.truncate(path, 100)
    healed = read(raw, cache=cache)
    assert (len(healed.parsed), healed.tables) == (1, first.tables)


def test_the_weather_table_is_parsed_again_only_if_it_or_its_copy_changes(tmp_path, monkeypatch):
    parsed, parse = [], WeatherTable.parse
    monkeypatch.setattr(WeatherTable, "parse", lambda table: parsed.append(1) or parse(table))
    raw, cache = tmp_path / "raw", tmp_path / "cache"
    first = read(put(raw, release(1) | {"w.csv": csv(WEATHER, weather())}), cache=cache)
    again = read(raw, cache=cache)
    assert (len(parsed), again.tables, again.reading.files) == (
        1,
        first.tables,
        first.reading.files,
    )

    os.truncate(next(cache.rglob("*.npz")), 100)
    assert (read(raw, cache=cache).tables, len(parsed)) == (first.tables, 2)
    changed = read(put(raw, {"w.csv": csv(WEATHER, weather(run_type=0))}), cache=cache)
    assert len(parsed) == 3 and changed.tables != first.tables
