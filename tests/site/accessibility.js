// The serious faults that axe finds in a page's article, as [rule, markup]. It spoils the page, so run it last.
async () => {
  // axe passes over formulas, code, closed folds and all outside the article, but would still index their many parts.
  const passedOver = ".highlight, mjx-container";
  const unseen = "mjx-container > svg > *, details:not([open]) > :not(summary), .bd-sidebar-primary > *, .page-toc";
  for (const part of document.querySelectorAll(unseen)) part.remove();
  for (const part of document.querySelectorAll(".highlight pre, mjx-assistive-mml")) part.textContent = part.textContent;

  // Contrast is slow to check. It is the same for all text of one style on one ground, so one of each serves.
  const grounds = new Map([[null, ""]]);
  function ground(element) {
    if (!grounds.has(element)) {
      const { backgroundColor, backgroundImage, opacity, filter } = getComputedStyle(element);
      const own = [backgroundColor, backgroundImage, opacity, filter].join();
      const isClear = own === "rgba(0, 0, 0, 0),none,1,none";
      grounds.set(element, (isClear ? "" : own) + ground(element.parentElement));
    }
    return grounds.get(element);
  }
  const samples = new Map();
  for (const element of document.querySelectorAll("article *")) {
    const words = [...element.childNodes].filter((node) => node.nodeType === Node.TEXT_NODE);
    const text = words.map((node) => node.data).join("").trim();
    if (!text || element.closest(passedOver) || !element.checkVisibility()) continue;
    const { color, fontSize, fontWeight } = getComputedStyle(element);
    const style = [element.tagName, color, fontSize, fontWeight, ground(element)].join();
    // axe gives no verdict on a lone character or on symbols, so take the text with the most letters and digits.
    const length = text.replace(/\W/g, "").length;
    if (length >= (samples.get(style)?.length ?? 0)) samples.set(style, { element, length });
  }
  for (const { element } of samples.values()) element.dataset.sample = "";
  axe.configure({ rules: [{ id: "color-contrast", selector: "[data-sample]" }] });

  const where = { include: ["article"], exclude: [passedOver] };
  const { violations } = await axe.run(where, { preload: false, resultTypes: ["violations"] });
  return violations
    .filter((violation) => ["serious", "critical"].includes(violation.impact))
    .map((violation) => [violation.id, violation.nodes[0].html]);
}
