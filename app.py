"""The Streamlit entry: navigation only."""
