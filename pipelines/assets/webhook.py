"""Post to a webhook, and keep at it for a while."""

from typing import Any

VARIABLE = "PRODNET_WEBHOOK"
_RETRIES, _BACKOFF, _SECONDS = 4, 1.0, 10


def post(url: str, body: dict[str, Any]) -> str | None:
    """Returns why it gave up, if it did. That never holds the address, which is often a secret."""
    import requests
    from requests.adapters import HTTPAdapter, Retry

    retry = Retry(
        _RETRIES,
        allowed_methods=None,
        status_forcelist=[429, *range(500, 600)],
        backoff_factor=_BACKOFF,
        retry_after_max=_SECONDS,
        raise_on_status=False,
    )
    with requests.Session() as session:
        for scheme in ("http://", "https://"):
            session.mount(scheme, HTTPAdapter(max_retries=retry))
        try:
            answer = session.post(url, json=body, timeout=_SECONDS)
        except requests.RequestException as error:
            return f"it could not be reached ({type(error).__name__})"
    if answer.request.method != "POST":
        return f"it redirects with {answer.history[0].status_code}, which drops the message. Give its new address"
    return None if answer.status_code < 300 else f"it answered {answer.status_code}"
