"""Who is visiting. There is no login, so a browser is known by a random key that it keeps in a cookie."""

import hashlib
import os
import re
from collections.abc import Mapping
from urllib.parse import urlsplit

import streamlit as st

from planner.studies.study import new_id

_COOKIE = "loopwise_visitor"
# The longest that browsers allow. Every visit renews it.
_COOKIE_DAYS = 400
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


def owner() -> str:
    """What the store knows this browser as. The key itself is never stored."""
    return hashlib.sha256(_key().encode()).hexdigest()


def remember_browser() -> None:
    cookie = f"{_COOKIE}={_key()}; max-age={_COOKIE_DAYS * 86_400}; path=/; samesite=lax"
    script = f"document.cookie = '{cookie}' + (location.protocol === 'https:' ? '; secure' : '')"
    st.html(f"<span class='loopwise-unseen'></span><script>{script}</script>", unsafe_allow_javascript=True)


def is_on_own_machine() -> bool:
    """Whether the app serves only the person at this machine, so that every study in the store is theirs."""
    listens_here = st.get_option("server.address") in _LOOPBACK
    return listens_here and not os.environ.get("LOOPWISE_SHARED") and is_direct(st.context.headers)


def is_direct(headers: Mapping[str, str]) -> bool:
    """Whether a request's `headers` show a browser that asked this machine itself, through no proxy."""
    given = {name.lower(): value for name, value in headers.items()}
    if any("forwarded" in name or name in ("via", "x-real-ip", "authorization") for name in given):
        return False
    try:
        host, origin = urlsplit(f"//{given.get('host', '')}"), urlsplit(given.get("origin", ""))
    except ValueError:
        return False
    return host.hostname in _LOOPBACK and origin.netloc == host.netloc


def _key() -> str:
    if _COOKIE not in st.session_state:
        sent = st.context.cookies.get(_COOKIE)
        known = isinstance(sent, str) and re.fullmatch(r"[0-9a-f]{32}", sent)
        st.session_state[_COOKIE] = sent if known else new_id()
    return str(st.session_state[_COOKIE])
