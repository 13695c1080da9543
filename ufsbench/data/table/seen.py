"""One of a file's first rows, as far as it is looked at to find the table."""

from ufsbench.data.table.cells import BREAK, ODD, TEXT, Row, parse, tidy

_SEEN_COLUMNS = 200


class Seen:
    """The cells at both ends of a row, which are enough to tell what the row is."""

    def __init__(self, row: Row, width: int) -> None:
        self.row, self.number = row, row[0]
        cells = row[1].split(BREAK)
        self.length = len(cells)
        if len(cells) == width - 1 and cells[-1].strip() and width > 1:
            cells.insert(0, "")  # as R writes a header
        cells = (cells + [""] * width)[:width]
        del cells[_SEEN_COLUMNS:-5]
        self.cells = [tidy(cell) for cell in cells]
        self.kinds = [parse(cell)[0] for cell in cells]
        self.filled = sum(map(bool, self.cells))

    def numbers(self, columns: list[int]) -> int:
        return sum(self.kinds[j] <= ODD for j in columns)

    def words(self, columns: list[int]) -> int:
        return sum(self.kinds[j] == TEXT for j in columns)

    def values(self, columns: list[int]) -> list[float]:
        return [parse(self.cells[j].replace(",", "."))[1] for j in columns if self.kinds[j] <= ODD]
