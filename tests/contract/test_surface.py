import pytest

from tests.contract.surface import SECTIONS, Entry, broken, promised


@pytest.mark.parametrize("section", SECTIONS)
def test_the_code_has_the_surface_that_the_docs_promise(section):
    """For an addition, run `make contract`. Anything else breaks someone's program."""
    assert list(SECTIONS[section]()) == promised(section)


@pytest.mark.parametrize(
    ("new", "is_kept"),
    [
        (Entry("f()", ("a", "b=1", "c=2")), True),
        (Entry("f()", ("a", "b=2")), False),
        (Entry("f()", ("b=1", "a")), False),
        (Entry("g()", ("a", "b=1")), False),
    ],
)
def test_only_additions_can_be_written_to_the_page(new, is_kept):
    assert (not broken([Entry("f()", ("a", "b=1"))], [new])) == is_kept
