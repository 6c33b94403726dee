// Shows the ledger's rows that match every filter.
for (const ledger of document.querySelectorAll(".hiv-ledger")) {
  ledger.onchange = () => {
    const filters = [...ledger.querySelectorAll("select")];
    const rows = [...ledger.querySelectorAll("tbody tr")];
    const passes = (row, { name, value }) =>
      value.endsWith("wrong") ? row.dataset.wrong === "True" : !value || row.dataset[name] === value;
    for (const row of rows) row.hidden = !filters.every((filter) => passes(row, filter));
    ledger.querySelector("output").value = `${rows.filter((row) => !row.hidden).length} rows`;
  };
  ledger.onchange();
}
