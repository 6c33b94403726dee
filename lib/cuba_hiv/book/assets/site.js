// Shrinks a displayed equation to fit its column, but not below a legible size. One that is still too wide scrolls.
(() => {
  const SMALLEST = 12; // pixels
  function fit() {
    for (const box of document.querySelectorAll(".bd-article div.math")) {
      const isTooWide = () => box.scrollWidth > box.clientWidth + 1;
      box.style.fontSize = "";
      for (let tries = 0; tries < 4 && isTooWide(); tries++) {
        const size = parseFloat(getComputedStyle(box).fontSize);
        box.style.fontSize = `${Math.max(SMALLEST, (0.98 * size * box.clientWidth) / box.scrollWidth)}px`;
      }
      if (isTooWide()) box.tabIndex = 0;
    }
  }
  addEventListener("load", () => window.MathJax?.startup?.promise.then(fit));
  for (const event of ["resize", "toggle", "change"]) addEventListener(event, fit, true);
})();

// Follows a link into a closed fold or a hidden tab, by opening it.
(() => {
  function reveal(hash) {
    const target = document.getElementById(decodeURIComponent(hash.slice(1)));
    if (!target?.closest(".bd-article")) return;
    if (target.matches(".hiv-fold")) target.querySelector("details").open = true;
    for (let part = target; part; part = part.parentElement) {
      if (part.matches("details")) part.open = true;
      if (part.matches(".sd-tab-content")) part.previousElementSibling.control.click();
    }
    target.scrollIntoView({ behavior: "instant" });
  }
  // Typesetting moves everything, so the place is found again after it.
  addEventListener("load", async () => {
    await window.MathJax?.startup?.promise;
    reveal(location.hash);
  });
  addEventListener("hashchange", () => reveal(location.hash));
  // A second click on the same link does not change the address.
  addEventListener("click", (event) => {
    if (event.target.closest("a")?.href === location.href) reveal(location.hash);
  });
})();
