"""A real earthquake from login to a completed stage, and the audit of that."""

import re

from playwright.sync_api import expect

from tests.browser.conftest import PASSWORD
from tests.browser.driving import Visitor

MARKUP = '<img src="//elsewhere.invalid/x" onerror="alert(1)"><b>bold</b>'
DRAWN = re.compile(r"Record section: 1\d rows, [1-9]")
EVENTS = "{ events(order: OLDEST) { nodes { id magnitude } } }"
PICKS = """query($id: ID!) { event(id: $id) { status preferred {
  analyst associations { station phase timeDefining detection { time } }
} } }"""


def by_size(site):
    return [event["id"] for event in sorted(site.ask(EVENTS)["nodes"], key=lambda e: -(e["magnitude"] or 0))]


def picks(site, event_id):
    found = site.ask(PICKS, id=event_id)["preferred"]["associations"]
    return {(each["station"], each["phase"]): each for each in found}


def choose(page, station, phase):
    rows = page.get_by_role("tabpanel").get_by_role("row").filter(has_text=station)
    rows.filter(has=page.get_by_role("cell", name=re.compile(rf"^{phase}\b"))).get_by_role(
        "cell"
    ).first.click()
    expect(page.get_by_role("region", name="Selection")).to_contain_text(f"{phase} at {station}")


def expect_edits(page, count):
    expect(page.locator(".draft-status")).to_contain_text(f"Draft, {count} edit")


def drag(page, start, by_px):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(start[0] + by_px, start[1], steps=3)
    page.mouse.up()


def answer(page, label, text, button):
    page.get_by_role("dialog").get_by_label(label).fill(text)
    page.get_by_role("dialog").get_by_role("button", name=button, exact=True).click()
    expect(page.get_by_role("dialog")).to_have_count(0)


def test_an_analyst_completes_a_stage_and_an_auditor_slides_back(visitor, browser, site):
    event_id, page = by_size(site)[0], visitor.open("/")
    before = picks(site, event_id)
    page.get_by_label("Name").fill("ada")
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Log in").click()
    page.get_by_role("table", name="Events").get_by_role("row").filter(has_text="08:10:41").dblclick()
    expect(page.get_by_role("img", name=DRAWN)).to_be_visible()

    choose(page, "CL.PYR", "P")
    grip = page.locator(".grip").bounding_box()
    drag(page, (grip["x"] + grip["width"] / 2, grip["y"] - 12), 8)
    expect_edits(page, 1)
    choose(page, "CL.PYR", "S")
    page.keyboard.press("d")
    expect_edits(page, 2)
    choose(page, "HP.SERG", "S")
    page.keyboard.press("Delete")
    answer(page, "Reason", "a mistake", "Reject")
    expect_edits(page, 3)
    for keys, count in (("Control+z", 2), ("Control+y", 3), ("Control+z", 2), ("l", 3)):
        page.keyboard.press(keys)
        expect_edits(page, count)
    assert picks(site, event_id) == before
    page.get_by_role("button", name="Complete", exact=True).click()
    expect(page.get_by_text("Saved and complete.")).to_be_visible()
    after = picks(site, event_id)
    assert after["CL.PYR", "P"]["detection"]["time"] > before["CL.PYR", "P"]["detection"]["time"]
    assert not after["CL.PYR", "S"]["timeDefining"] and ("HP.SERG", "S") in after

    page.get_by_role("tab", name="Comments").click()
    page.get_by_label("Comment", exact=True).fill(MARKUP)
    page.get_by_role("button", name="Add comment").click()
    expect(page.locator("article.comment p")).to_have_text(MARKUP)
    for other in by_size(site)[1:]:
        site.ask("mutation($id: ID!) { completeEvent(eventId: $id) { id } }", "ada", id=other)
    page.get_by_role("link", name="Workflow").click()
    page.get_by_role("button", name=re.compile(r"^AL1, 2010-01-20 08:00")).click()
    page.get_by_role("button", name="Complete interval").click()
    expect(page.get_by_role("button", name=re.compile(r"^AL1, .*: Complete"))).to_be_visible()

    auditor = Visitor(browser, site)
    page = auditor.open(f"/workbench/audit/{event_id}", "audrey")
    expect(page.get_by_role("region", name="Difference")).to_contain_text(
        re.compile("CL.PYR S . time defining")
    )
    expect(page.get_by_role("region", name="Comments")).to_contain_text(MARKUP)
    saved = page.get_by_role("region", name="History").get_by_role("row").filter(has_text="ada").first
    saved.get_by_role("link", name=re.compile("^Before")).click()
    expect(page.get_by_text("It has only one hypothesis")).to_be_visible()
    page.get_by_role("link", name="Event review").last.click()
    expect(page.get_by_text("Not started")).to_be_visible()
    expect(page.get_by_role("button", name="Complete", exact=True)).to_have_count(0)
    page.get_by_role("button", name="Back to now").click()
    expect(page.locator(".event-bar")).to_contain_text("Complete")
    auditor.context.close()
    assert auditor.problems == []


def test_a_lost_connection_and_a_refused_save_keep_the_draft(visitor, site):
    event_id = by_size(site)[1]
    site.wait_until_idle()
    page = visitor.open(f"/workbench/review/{event_id}?stage=AL2", "ada")
    expect(page.get_by_role("img", name=DRAWN)).to_be_visible()
    page.get_by_role("tabpanel").get_by_role("row").nth(1).get_by_role("cell").first.click()
    expect(page.get_by_role("region", name="Selection")).to_contain_text("residual")
    page.route("**/graphql", lambda route: route.abort())
    page.keyboard.press("d")
    expect(page.get_by_role("alert").filter(has_text="1 change has not reached the server")).to_be_visible()
    page.unroute("**/graphql")
    expect_edits(page, 1)
    page.keyboard.press("l")
    expect_edits(page, 2)

    opened = site.ask(
        'mutation($id: ID!) { openDraft(eventId: $id, stage: "AL2") { id } }', "bea", id=event_id
    )
    typed = (
        'mutation($d: ID!, $id: ID!) { setEventType(draftId: $d, eventId: $id, type: "explosion") { id } }'
    )
    site.ask(typed, "bea", d=opened["id"], id=event_id)
    site.ask("mutation($d: ID!) { saveDraft(draftId: $d) { id } }", "bea", d=opened["id"])
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_role("alert").filter(has_text="Your draft is kept")).to_be_visible()
    page.reload()
    expect_edits(page, 2)
    visitor.problems[:] = [text for text in visitor.problems if "net::ERR_FAILED" not in text]


def test_a_mask_and_a_pick_are_drawn_in_a_scan(visitor, site):
    page = visitor.open(
        "/workbench/scan?stations=DSF&start=2010-01-20T08:11:50&end=2010-01-20T08:12:00", "bea"
    )
    picture = page.get_by_role("img", name="Record section: 1 row, 1 drawn")
    expect(picture).to_be_visible()
    box = picture.bounding_box()
    middle = box["x"] + box["width"] / 2, box["y"] + 40
    page.get_by_role("button", name="Mask", exact=True).click()
    drag(page, middle, 30)
    answer(page, "Reason", "a lorry", "Mask")
    masks = site.ask('{ masks(station: "HP.DSF") { nodes { rationale } } }')["nodes"]
    assert {"rationale": "a lorry"} in masks
    page.mouse.move(middle[0] - 100, middle[1])
    page.keyboard.press("p")
    expect_edits(page, 1)
    page.keyboard.press("g")
    expect(page.get_by_role("dialog", name=re.compile("Spectrogram of P")).locator("canvas")).to_be_visible()
