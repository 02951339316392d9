"""Test problems with exact derivatives, standard starts and known minima."""

from optframe._support.legible import make_legible as _make_legible
from optframe.problems._catalogue import get, names
from optframe.problems._files import from_file
from optframe.problems._problem import Problem
from optframe.problems._sets import collection, collections, members

__all__ = ["Problem", "collection", "collections", "from_file", "get", "members", "names"]

_make_legible(__name__)
