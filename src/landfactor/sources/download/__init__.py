"""Inputs that `fetch` downloads: `needs` says which files a run takes, and `retrieving` gets them."""

from landfactor.sources.download.needs import located
from landfactor.sources.download.shipped import shipped_file

__all__ = ["located", "shipped_file"]
