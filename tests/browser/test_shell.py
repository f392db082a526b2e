from playwright.sync_api import expect


def test_a_link_logs_in_and_leaves_the_address_bar(visitor):
    page = visitor.open("/workbench/nowhere", "audrey")
    expect(page.get_by_role("button", name="Account: audrey")).to_be_visible()
    expect(page.get_by_text("There is no such page")).to_be_visible()
    expect(page.get_by_role("status").filter(has_text="Live")).to_be_visible()
    assert "token" not in page.url
    page.keyboard.press("?")
    expect(page.get_by_role("dialog", name="Keyboard shortcuts")).to_contain_text("Station health")
    page.keyboard.press("Escape")
    page.get_by_role("button", name="Time slider").click()
    expect(page.locator(".timeline output")).to_contain_text("Entry")
