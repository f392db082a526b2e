"""Every view opens from its address, for those who may see it."""

from playwright.sync_api import expect

VIEWS = {
    "bulletin": "08:10:41",
    "review": "Events to review",
    "workflow": "AL1",
    "health": "Station health",
    "system": "association",
    "system?show=acquisition": "Acquisition",
    "audit": "08:10:41",
    "audit?show=configuration": "auto.",
}


def test_each_view_loads(visitor):
    for address, text in VIEWS.items():
        page = visitor.open(f"/workbench/{address}", "conrad")
        expect(page.locator("main")).to_contain_text(text)
        expect(page.locator(".state.loading, .state.failed, [aria-busy=true]")).to_have_count(0)


def test_an_outside_user_sees_the_bulletin_alone(visitor):
    page = visitor.open("/workbench/audit", "guest")
    expect(page.get_by_text("Audit is not open to you")).to_be_visible()
    expect(page.get_by_role("navigation").get_by_role("link")).to_have_text(["Bulletin"])


def test_studies_are_asked_for_and_shown(visitor):
    for part, verb, shown in (
        ("capability", "Map", "stations detect 90% of the time"),
        ("noise&channel=CL.PYR.00.EHZ", "Measure", "Peterson's low and high models"),
        ("stations", "Compute", "HP.SERG"),
        ("relocation", "Relocate", "Depth, km"),
        ("families", "Cluster", "Event's number in the list"),
    ):
        page = visitor.open(f"/workbench/studies?show={part}", "conrad")
        page.get_by_role("button", name=f"{verb}…").click()
        page.get_by_role("button", name="Start").click()
        expect(page.locator(".panels")).to_contain_text(shown)
    largest = visitor.site.ask("{ events(order: LARGEST, first: 1) { nodes { id } } }")["nodes"][0]["id"]
    page = visitor.open(f"/workbench/studies?show=similar&event={largest}", "conrad")
    page.get_by_role("button", name="Search…").click()
    page.get_by_role("button", name="Start").click()
    expect(page.locator(".panels")).to_contain_text(f"Most like {largest}")
    empties = ("matches", "No matches"), ("tensors", "No moment tensors"), ("corrections", "No corrections")
    for part, text in empties:
        expect(visitor.open(f"/workbench/studies?show={part}", "conrad").get_by_text(text)).to_be_visible()
