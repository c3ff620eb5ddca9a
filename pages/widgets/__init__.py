"""Streamlit pieces that several screens use, and the session's study."""
