"""The tab that tries the plan on the planner's own counts."""

import streamlit as st

from planner.pages.jobs import run_job
from planner.tasks.backtest import backtest_of
from planner.tasks.ledger import Ledger
from planner.views.backtest_tables import TOO_FEW_COUNTS, volume_groups_table, ways_table


def show_backtest(ledger: Ledger) -> None:
    # In a list, since a job's None means that it is still at work.
    done = run_job("Running the backtest", lambda progress: [backtest_of(ledger, progress=progress)], ledger)
    if done is None:
        return
    if (test := done[0]) is None:
        st.info(TOO_FEW_COUNTS)
        return
    st.markdown(f"**{test.verdict}**")
    st.dataframe(ways_table(test), hide_index=True)
    st.caption(test.method)
    st.dataframe(volume_groups_table(test), hide_index=True)
