"""Controls whose values are saved with the study, and the charts, figures and tables that pages share.

Whatever a result depends on is a field of the project, and has a `bound` control. What a page is merely set
to show is a choice, and has a `kept` one. Both outlast a reload or a restart.
"""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from inspect import signature
from operator import attrgetter
from typing import Any, TypeVar

import pandas as pd
import streamlit as st
from plotly.graph_objects import Figure

from planner.pages import workspace
from planner.pages.messages import show_error
from planner.studies.methods import Method
from planner.studies.study import Choice
from planner.views.text import markdown_text
from roadnet import LoopwiseError

T = TypeVar("T")
# A press on a page that was then left must not act when the planner comes back.
_PRESS_LASTS_S = 30


def pressed(label: str, *, key: str = "", **options: Any) -> bool:
    """As `st.button`, but the press is kept if another click ends the run before it gets here.

    `key` is needed only if two buttons of a page share a `label`.
    """
    latch = f"pressed:{key}:{label}"

    def press() -> None:
        st.session_state[latch] = time.monotonic() + _PRESS_LASTS_S

    st.button(label, key=key or None, on_click=press, **options)
    return bool(time.monotonic() < st.session_state.pop(latch, 0))


def tied(
    widget: Callable[..., Any],
    label: str,
    name: str,
    showing: Any,
    keep: Callable[[Any], None],
    **options: Any,
) -> None:
    """Draw a control that is `showing` a value, and hands each change to `keep`. Its `name` is unique."""
    key, refusal = _control_key(name, showing), f"refused:{name}"

    held = showing

    def store() -> None:
        nonlocal held
        # Streamlit forgets a control that a run did not draw. A slow browser then sends its old value, which
        # would pass for an edit, and undo whatever took the control away.
        if st.session_state[key] == held:
            return
        held = st.session_state[key]
        try:
            keep(held)
        except LoopwiseError as error:
            st.session_state[refusal] = error

    # Streamlit sends a value set through its state just once. A browser that is still loading can miss it,
    # mount the control at its default, and hand that back as an edit. So the default is the value too; and a
    # control that may be left empty, which can have no default, is sent its value on every run.
    if "value" in options and showing is not None:
        st.session_state[key] = showing
    widget(label, key=key, on_change=store, **(_default(widget, showing, options) | options))
    if error := st.session_state.pop(refusal, None):
        show_error(error)


def _control_key(name: str, showing: object) -> str:
    """A key for a control that is to show this value. It is new whenever something else changed the value.

    Under the same key, a slow browser would go on sending the old value, and that would pass for an edit.
    """
    turn = st.session_state.get(f"turn:{name}", 0)
    # A run that ends before it draws the control makes Streamlit forget its value, which the browser keeps.
    last_shown, st.session_state[f"shown:{name}"] = st.session_state.get(f"shown:{name}", showing), showing
    if st.session_state.get(f"{name}:{turn}", last_shown) != showing:
        turn = st.session_state[f"turn:{name}"] = turn + 1
    return f"{name}:{turn}"


def _default(widget: Callable[..., Any], showing: Any, options: dict[str, Any]) -> dict[str, Any]:
    parameters = signature(widget).parameters
    if "index" in parameters:
        return {"index": list(options["options"]).index(showing)}
    return {"default" if "default" in parameters else "value": showing}


def bound(
    widget: Callable[..., Any],
    label: str,
    path: str,
    *,
    shown: Callable[[Any], Any] = lambda value: value,
    stored: Callable[[Any], Any] = lambda value: value,
    **options: Any,
) -> Any:
    """Draw a control that shows and changes one field of the project, and return the field's value.

    Parameters
    ----------
    widget, options
        Such as `st.number_input`, and its own options. Give `value=None` if it may be left empty.
    shown, stored
        Convert the field's value to the control's, and back.
    """
    value = attrgetter(path)(workspace.current())
    tied(widget, label, f"field:{path}", shown(value), lambda new: set_field(path, stored(new)), **options)
    return value


def set_field(
    path: str, value: object, label: str = "", *, choices: Mapping[str, Choice] | None = None
) -> None:
    """Save the project with one field changed.

    Parameters
    ----------
    path, value
        Such as "settings.sensor_model.cost", and 2.
    label, choices
        As for `workspace.update`.
    """
    workspace.update(
        lambda project: _with_field(project, path.split("."), value), label=label, choices=choices
    )


def _with_field(owner: Any, names: Sequence[str], value: object) -> Any:
    first, *rest = names
    return replace(owner, **{first: _with_field(getattr(owner, first), rest, value) if rest else value})


def number_control(
    label: str, path: str, help: str, *, step: float, empty: str = "", percent: bool = False, **options: Any
) -> None:
    """A `bound` number.

    Parameters
    ----------
    label, path, help, step, options
        As for `bound` and `st.number_input`.
    empty
        If given, the control may be cleared, and then shows these words.
    percent
        Whether the field is a share, to be shown and typed in percent.
    """
    scale = 100 if percent else 1
    bound(
        st.number_input,
        label,
        path,
        # Rounded, since 100 times 0.07 is not quite 7.
        shown=lambda value: None if value is None else float(f"{scale * value:.15g}"),
        stored=lambda typed: None if typed is None else typed / scale,
        step=float(step),
        format="%.10g",
        help=help,
        **options | ({"value": None, "placeholder": empty} if empty else {}),
    )


def integer_control(label: str, path: str, help: str, *, empty: str, **limits: int) -> None:
    """As `number_control`, for a whole number that may be left `empty`. By default the least is 0."""
    options: dict[str, Any] = {"value": None, "step": 1, "min_value": 0} | limits
    bound(st.number_input, label, path, placeholder=empty, help=help, **options)


def choose_method(path: str, methods: Mapping[str, Method]) -> Method:
    """Ask which of the `methods` goes in the project's field at `path`."""
    return methods[bound(st.radio, "Method", path, **method_options(methods))]


def method_options(methods: Mapping[str, Method]) -> dict[str, Any]:
    """For `st.radio`: the `methods` by name, each with its title and its summary."""
    captions = [method.summary for method in methods.values()]
    return {"options": list(methods), "format_func": lambda name: methods[name].title, "captions": captions}


def kept(widget: Callable[..., Any], label: str, name: str, default: T, **options: Any) -> T:
    """Draw a control that shows and changes one choice, and return that.

    Parameters
    ----------
    widget, label, options
        Such as `st.selectbox`, and its own arguments. A list goes in `options=`.
    name, default
        As for `chosen`.
    """
    value = chosen(name, default, among=options.get("options"))
    # A browser knows an option by its words, so other words, such as miles for km, need a new control.
    words = tuple(map(options.get("format_func", str), options.get("options", ())))
    tied(widget, label, f"{name}:{hash(words)}", value, lambda new: choose(name, new), **options)
    return value


def chosen(name: str, default: T, *, among: Iterable[T] | None = None) -> T:
    """The open study's choice.

    Parameters
    ----------
    name
        Unique in the app, such as "volumes:view".
    default
        It stands until a choice is made, and while that is not on offer.
    among
        What is on offer, if the choice is from a list.
    """
    value: Any = workspace.study().choices.get(name, _stored(default))
    if among is None:
        return value if isinstance(value, type(default)) else default
    return next((option for option in among if _stored(option) == value), default)


def choose(name: str, value: object) -> None:
    """Save a `value` as the choice called `name`. Only for what the visitor did: it saves an example too."""
    workspace.update_study(lambda study: study.choosing(name, _stored(value)))


def _stored(value: object) -> Choice:
    return value if isinstance(value, Choice) else str(value)


def ask_date_order(key: str) -> bool | None:
    """Whether the day comes first in the planner's files; None to let them show it."""
    orders = {"As the file shows": None, "Day first": True, "Month first": False}
    return orders[st.selectbox("Dates like 01/02/2024", list(orders), key=key, persist_state="session")]


def show_chart(figure: Figure, *, key: str, **options: Any) -> Any:
    """Show a figure in the app's theme. `options` go to `st.plotly_chart`."""
    tools = {"displaylogo": False, "modeBarButtonsToRemove": ["select2d", "lasso2d", "autoScale2d"]}
    return st.plotly_chart(figure, key=key, config=tools, **options)


def show_figure(label: str, value: str, below: str | None = None, help: str | None = None) -> None:
    """One of a page's main figures, with a few words `below` it."""
    st.metric(label, value, below, "off", delta_arrow="off", help=help)


def show_table(texts: pd.DataFrame) -> None:
    """A short table, whose `texts` show literally."""
    st.table(texts.map(markdown_text), hide_index=True, border="horizontal")
