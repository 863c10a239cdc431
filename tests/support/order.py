"""The order in which the files run. Each pytest-xdist worker takes the next file as it finishes one."""

# From an empty cache, the worker that takes this file begins by compiling the filters. It is also the longest.
_FIRST = ("service/test_bad_input.py",)
# These need no filter, so the other worker does not compile the same code meanwhile.
_WHILE_COMPILING = ("faults/", "worker/", "monitors/test_faults.py", "store/test_operations_page.py")
# Many short files, so that both workers end together.
_LAST = ("tables/", "language/", "exports/", "state_space/", "service/charts/", "service/languages/")


def turn(item):
    path = item.nodeid.removeprefix("tests/")
    places = ((0, _FIRST), (1, _WHILE_COMPILING), (3, _LAST))
    return next((place for place, prefixes in places if path.startswith(prefixes)), 2)
