import pytest
from playwright.sync_api import expect

WEARER_PAGES = ["{}", "{}/day", "{}/night", "{}/report"]
PAGES = ["/wearers", *WEARER_PAGES, "/accuracy", "/me", "/admin", "/admin/audit"]
STATUSES = {
    None: [303] * 9,
    "device": [303] * 9,
    "admin": [200, 200, 200, 200, 200, 200, 403, 200, 200],
    "clinician": [200, 200, 200, 200, 200, 200, 403, 403, 403],
    "other clinician": [200, 404, 404, 404, 404, 200, 403, 403, 403],
    "wearer": [403, 200, 200, 200, 200, 200, 200, 403, 403],
    "other wearer": [403, 404, 404, 404, 404, 200, 200, 403, 403],
}
ACTIONS = {
    "wearer": ["/me/settings", "/me/pairing-code", "/me/delete"],
    "admin": [
        "/admin/wearers",
        "/admin/tokens",
        *(f"/admin/tokens/2/{verb}" for verb in ("assign", "unassign", "revoke")),
    ],
}


def fetch(page, path, **options):
    """The status and type of a reply, asked for by the browser. A redirect has neither."""
    script = """async ([path, options]) => {
        const reply = await fetch(path, {redirect: "manual", ...options});
        return [reply.status || 303, reply.headers.get("Content-Type")];
    }"""
    status, kind = page.evaluate(script, [path, options])
    assert status == 303 or kind.startswith("text/html")
    return status


@pytest.mark.parametrize("who", STATUSES)
@pytest.mark.slow
def test_every_page_against_every_role(visit, clinic, who):
    page = visit(who, "/sign-in")
    assert [fetch(page, path.format(clinic.wearer_path)) for path in PAGES] == STATUSES[who]


@pytest.mark.parametrize("who", ["admin", "clinician", "wearer"])
@pytest.mark.slow
def test_a_form_needs_its_role_and_the_csrf_token(visit, who):
    page = visit(who, "/")
    headers = {"X-CSRF-Token": page.get_attribute("meta[name=csrf-token]", "content")}
    for role, paths in ACTIONS.items():
        for path in paths:
            assert fetch(page, path, method="POST", headers={} if role == who else headers) == 403


def test_a_bad_address_gets_a_page(visit, clinic):
    page = visit("clinician", "/nowhere")
    expect(page.get_by_role("heading")).to_have_text("Not found")
    for query in ("confidence=95", "confidence=nan", "last=9999-12-31", "days=0", "cursor=%00"):
        assert fetch(page, f"{clinic.wearer_path}/day?{query}") == 400


def test_a_wrong_token_is_refused(visit):
    page = visit(None, "/sign-in#cs_wrong")
    expect(page.get_by_role("alert")).to_contain_text("cannot sign in")


def test_a_link_signs_in_without_the_token_in_any_address_and_signing_out_ends_it(visit, clinic):
    page, addresses = visit(None, "/healthz"), []
    page.on("request", lambda request: addresses.append(request.url))
    page.goto(f"/sign-in#{clinic.tokens['clinician']}")
    expect(page).to_have_url("/wearers")
    assert "cs_" not in "".join(addresses)
    page.get_by_role("button", name="Sign out").click()
    expect(page).to_have_url("/sign-in")
    assert fetch(page, "/wearers") == 303
