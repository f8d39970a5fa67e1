"""Search and paging of a page's lists. Both are done here, so that a large network's page stays small."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar
from urllib.parse import urlencode

T = TypeVar("T")
R = TypeVar("R")
# Rows that fit beside a map.
SHORT_PAGE = 10
LONG_PAGE = 200


@dataclass(frozen=True)
class Page(Generic[T]):
    """The part of a list that is shown."""

    name: str
    """The list's name in an address, which is also its element's id."""
    items: Sequence[T]
    first: int
    """The place of the first item among all that match, from 1."""
    count: int
    """How many match the search."""
    earlier: str | None
    """The address of the page before, if there is one."""
    later: str | None

    def converted(self, convert: Callable[[T], R]) -> "Page[R]":
        """The same page with each item converted, which spares that work for the items of other pages."""
        return Page(self.name, [*map(convert, self.items)], self.first, self.count, self.earlier, self.later)


@dataclass(frozen=True)
class Search:
    """What a request asks of the lists: a search in all of them, and a page of one."""

    text: str
    paged_list: str
    number: int
    others: Mapping[str, str]
    """The request's other parameters, which links keep."""

    def address(self, **changes: object) -> str:
        """The query of this request with some changes. None removes a parameter."""
        paging = {"list": self.paged_list, "page": self.number} if self.paged_list else {}
        values = {**self.others, "q": self.text or None, **paging, **changes}
        return "?" + urlencode({name: value for name, value in values.items() if value is not None})

    def page(self, name: str, items: Sequence[T], name_of: Callable[[T], str], size: int) -> Page[T]:
        """A page of the items whose names hold the text, in any case."""
        if wanted := self.text.strip().casefold():
            items = [item for item in items if wanted in name_of(item).casefold()]
        return self.unfiltered_page(name, items, size)

    def unfiltered_page(self, name: str, items: Sequence[T], size: int) -> Page[T]:
        """A page of all the items. A number beyond the end gives the last page."""
        last = max(1, math.ceil(len(items) / size))
        number = min(self.number, last) if name == self.paged_list else 1
        start = (number - 1) * size
        return Page(
            name=name,
            items=items[start : start + size],
            first=start + 1,
            count=len(items),
            earlier=self.address(list=name, page=number - 1) if number > 1 else None,
            later=self.address(list=name, page=number + 1) if number < last else None,
        )
