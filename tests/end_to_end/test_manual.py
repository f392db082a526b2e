"""The manual's examples are run as they are written."""

import json
import re
from pathlib import Path

import obspy
import pytest
from graphql import build_schema, parse, validate

from seisledger.api.schema import schema
from seisledger.cli.demonstration import example_file
from tests.command_line import CommandLine

PROJECT = Path(__file__).parents[2]


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (PROJECT / "docs" / page).read_text(), re.DOTALL)


def test_the_graphql_examples_fit_the_schema():
    served = build_schema(str(schema()))
    documents = [each for page in (PROJECT / "docs").glob("*.md") for each in examples(page.name, "graphql")]
    assert len(documents) >= 5
    assert [error for document in documents for error in validate(served, parse(document))] == []


def test_the_examples_on_the_demos_data(tmp_path):
    cli = CommandLine(tmp_path / "store")
    cli("import", example_file("data.mseed"), example_file("inventory.xml"))
    (tmp_path / "channel.bfo-radial.json").write_text(examples("channels.md", "json")[0])
    cli("config", "load", tmp_path / "channel.bfo-radial.json")
    radial = cli("waveform", "bfo-radial", "--start", "2003-03-22T13:36:15", "--end", "2003-03-22T13:38")
    assert "1050 samples in m" in radial.stderr

    # ObsPy, through every stage of the response, as the peer.
    east = obspy.read(example_file("data.mseed")).select(station="BFO", channel="HHE")[3]
    east.detrend().remove_response(
        obspy.read_inventory(example_file("inventory.xml")), "DISP", None, (0.35, 0.6, 4.5, 5.5)
    )
    peak = max((float(line.split(",")[1]) for line in radial.stdout.splitlines()[1:]), key=abs)
    assert peak == pytest.approx(-east.max(), rel=0.15)

    assert (
        cli.query(examples("channels.md", "graphql")[0])["waveform"]["traces"][0]["psd"]["unit"]
        == "(m/s)^2/Hz"
    )
    assert cli.query(examples("detection.md", "graphql")[0])["tryDetection"][0]["time"].startswith(
        "2003-03-22T13:36:24.9"
    )


def test_the_configuration_example(tmp_path):
    cli = CommandLine(tmp_path / "store")
    (tmp_path / "detection.json").write_text(examples("configuration.md", "json")[0])
    cli("config", "load", tmp_path / "detection.json")
    found = [
        json.loads(cli("config", "get", "detection", f"StationName={name}").stdout) for name in ("FUR", "BFO")
    ]
    assert [parameters["threshold"] for parameters in found] == [9, 5]


def test_the_workflow_example(tmp_path):
    cli = CommandLine(tmp_path / "store")
    (tmp_path / "workflow.json").write_text(examples("workflow.md", "json")[0])
    cli("config", "load", tmp_path / "workflow.json")
    assert [row["trigger"] for row in cli.rows("workflow", "stages")] == [
        "changes",
        "availability",
        "",
        "timer",
    ]


def test_links_lead_somewhere():
    pages = [PROJECT / "README.md", *(PROJECT / "docs").glob("*.md")]
    links = [
        page.parent / link for page in pages for link in re.findall(r"\]\(([\w/.-]+\.md)", page.read_text())
    ]
    assert links
    assert [link for link in links if not link.is_file()] == []
