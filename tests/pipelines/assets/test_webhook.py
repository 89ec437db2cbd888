import pytest

from prodnet.pipelines.assets import webhook as sender
from tests.pipelines.assets.hooks import webhook


@pytest.mark.parametrize(
    ("answers", "posts", "why"),
    [
        ((307, 308), 3, None),
        ((429, 503, None), 4, None),
        ((500,) * 9, 5, "it answered 500"),
        ((None,) * 9, 5, "it could not be reached (ConnectionError)"),
        ((404,), 1, "it answered 404"),
        ((302,), 1, "it redirects with 302, which drops the message. Give its new address"),
    ],
)
def test_the_message_arrives_or_the_reason_is_given(answers, posts, why, monkeypatch):
    monkeypatch.setattr(sender, "_BACKOFF", 0.001)
    with webhook(*answers) as (url, received):
        assert sender.post(url, {"text": "ü"}) == why
    assert received == [{"text": "ü"}] * posts
