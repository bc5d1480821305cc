// Loaded before the page is drawn, so that a dark page never flashes white.
(() => {
  const system = matchMedia("(prefers-color-scheme: dark)");

  function apply() {
    const chosen = localStorage.getItem("theme") ?? "system";
    document.documentElement.classList.toggle("dark", chosen === "system" ? system.matches : chosen === "dark");
    for (const button of document.querySelectorAll("[data-theme]")) {
      button.setAttribute("aria-current", button.dataset.theme === chosen);
    }
  }

  addEventListener("click", ({ target }) => {
    if (!target.dataset?.theme) return;
    localStorage.setItem("theme", target.dataset.theme);
    apply();
  });
  system.addEventListener("change", apply);
  addEventListener("DOMContentLoaded", apply);
  apply();
})();
