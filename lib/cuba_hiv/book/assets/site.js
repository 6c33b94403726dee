// Shrinks any displayed equation that is wider than its column, so that none is cut off on a phone.
(() => {
  function fit() {
    for (const box of document.querySelectorAll(".bd-article div.math")) {
      box.style.fontSize = "";
      for (let tries = 0; tries < 4 && box.scrollWidth > box.clientWidth + 1; tries++) {
        const size = parseFloat(getComputedStyle(box).fontSize);
        box.style.fontSize = `${(0.98 * size * box.clientWidth) / box.scrollWidth}px`;
      }
    }
  }
  addEventListener("load", () => window.MathJax?.startup?.promise.then(fit));
  addEventListener("resize", fit);
  addEventListener("toggle", fit, true);
})();
