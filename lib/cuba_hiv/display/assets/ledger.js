// Shows the ledger's rows that match both filters.
for (const ledger of document.querySelectorAll(".hiv-ledger")) {
  ledger.onchange = () => {
    const filters = [...ledger.querySelectorAll("select")];
    const rows = [...ledger.querySelectorAll("tbody tr")];
    for (const row of rows) row.hidden = filters.some((f) => f.value && row.dataset[f.name] !== f.value);
    ledger.querySelector("output").value = `${rows.filter((row) => !row.hidden).length} rows`;
  };
  ledger.onchange();
}
