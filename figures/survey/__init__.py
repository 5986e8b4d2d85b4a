"""Figures and reports of surveys and fits."""
