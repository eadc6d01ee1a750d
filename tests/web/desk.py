"""Working the page as a dispatcher does."""

from playwright.sync_api import expect

DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


def visit(page, address=""):
    page.goto(f"/{address}")
    expect(page.locator("body")).not_to_have_attribute("data-view", "loading")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def open_tab(page, name):
    page.get_by_role("tab", name=name).click()


def headline(page):
    return page.locator("#headline h2")


def fill(page, **fields):
    """By label, with underscores for spaces."""
    for label, value in fields.items():
        page.get_by_label(label.replace("_", " "), exact=True).fill(value)


def find(page, sought):
    page.get_by_label("Find a train or a station").fill(sought)
    page.keyboard.press("Enter")
    expect(page.locator("#picked strong")).to_contain_text(sought)


def submit(page, verb="Replan"):
    press(page, verb)
    expect(page.locator("#ask-dialog")).to_be_hidden()
    expect(page.locator("#headline .busy")).to_be_hidden()


def accept(page):
    page.locator("#tab-foot").get_by_role("button", name="Accept").click()
    expect(page.locator("#ribbon")).to_have_text("In force")
