"""Plotly figures, in one style. Nothing here knows Streamlit, so the report uses them too."""
