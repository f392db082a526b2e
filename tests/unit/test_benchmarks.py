from benchmarks.__main__ import run, sections
from benchmarks.figures import Figure, Section
from benchmarks.page import rewrite, section_text

REPORT = "from benchmarks.figures import figure; figure('a|b', '2 s', 'under 1 s', False); "


def test_every_section_can_be_read_without_importing_it():
    found = sections()
    assert next(iter(found)) == "throughput"
    assert len({section.title for section in found.values()}) == len(found) > 10


def test_a_failed_benchmark_keeps_the_figures_that_it_gave():
    figures, fault = run(["-c", REPORT + "raise SystemExit(3)"], limit_s=120)
    assert (figures, fault) == ([Figure("a|b", "2 s", "under 1 s", False, "")], "it ended with status 3")
    text = section_text(Section("Title", "Method.", 1), "command", figures, 1, fault)
    assert "| a\\|b | under 1 s | 2 s **(missed)** |" in text
    assert "incomplete: it ended with status 3" in text


def test_a_benchmark_that_hangs_is_stopped():
    assert run(["-c", "import signal; signal.signal(2, signal.SIG_DFL); signal.pause()"], limit_s=0.4) == (
        [],
        "it was stopped after 0 s",
    )


def test_only_the_named_sections_are_rewritten(tmp_path):
    page = tmp_path / "page.md"
    rewrite(page, {"a": "old a", "b": "old b", "gone": "old c"}, ["a", "b", "gone"])
    rewrite(page, {"a": "new a"}, ["b", "a"])
    assert page.read_text().endswith("<!-- b -->\nold b\n\n<!-- a -->\nnew a\n")
    assert "old c" not in page.read_text()
