// A column's title sorts its table: once, then the other way, then back to the first order.
for (const table of document.querySelectorAll("table")) {
  const body = table.tBodies[0];
  const rows = [...body.rows];
  const titles = [...table.tHead.rows[0].cells];
  if (rows.length < 2) continue;

  titles.forEach((title, column) => {
    const isText = title.classList.contains("text");
    const orders = isText ? ["ascending", "descending"] : ["descending", "ascending"];
    const key = (row) => {
      const cell = row.cells[column];
      return isText ? cell.textContent : Number(cell.dataset.value ?? NaN);
    };
    const button = document.createElement("button");
    button.type = "button";
    button.append(...title.childNodes);
    title.append(button);

    button.addEventListener("click", () => {
      const order = orders[orders.indexOf(title.getAttribute("aria-sort")) + 1];
      for (const other of titles) other.removeAttribute("aria-sort");
      table.classList.toggle("sorted", Boolean(order));
      if (!order) return body.append(...rows);

      title.setAttribute("aria-sort", order);
      const sign = order === "ascending" ? 1 : -1;
      const compare = (a, b) => (isText ? a.localeCompare(b, "en", { numeric: true }) : a - b);
      const missing = rows.filter((row) => Number.isNaN(key(row)));
      const present = rows.filter((row) => !Number.isNaN(key(row)));
      body.append(...present.sort((a, b) => sign * compare(key(a), key(b))), ...missing);
    });
  });
}
