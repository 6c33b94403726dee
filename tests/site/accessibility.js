// The serious faults that axe finds in a page's article, as [rule, markup]. It spoils the page, so run it last.
async () => {
  // axe is told to pass over formulas and code, but would still index their thousands of parts.
  const passedOver = ".highlight, mjx-container";
  for (const drawing of document.querySelectorAll("mjx-container > svg")) drawing.replaceChildren();
  for (const code of document.querySelectorAll(".highlight pre")) code.textContent = code.textContent;

  // Contrast is slow to check. It is the same for all text of one style on one ground, so one of each serves.
  function ground(element) {
    if (!element) return "";
    const { backgroundColor, backgroundImage, opacity, filter } = getComputedStyle(element);
    return [backgroundColor, backgroundImage, opacity, filter, ground(element.parentElement)].join();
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

  const options = { preload: false, resultTypes: ["violations"] };
  const run = (include, more) => axe.run({ include, exclude: [passedOver] }, { ...options, ...more });
  const contrast = await run([...samples.values()].map((sample) => sample.element), { runOnly: ["color-contrast"] });
  const others = await run(["article"], { rules: { "color-contrast": { enabled: false } } });
  return [...contrast.violations, ...others.violations]
    .filter((violation) => ["serious", "critical"].includes(violation.impact))
    .map((violation) => [violation.id, violation.nodes[0].html]);
}
