(() => {
  const REFRESH_MILLISECONDS = 700;
  const SERIES_COLOURS = ["#0d9488", "#6366f1", "#f59e0b", "#ec4899", "#64748b"];

  function timeAxis(times, ticks) {
    const day = new Intl.DateTimeFormat(document.documentElement.lang, { dateStyle: "medium", timeZone: "UTC" });
    const callback = (time) => day.format(time);
    return { type: "linear", min: times[0], max: times.at(-1), ticks: { ...ticks, count: 6, callback } };
  }

  function drawChart(canvas) {
    const { kind, labels, times, series } = JSON.parse(canvas.dataset.chart);
    const isSpark = "spark" in canvas.dataset;
    const ticks = { color: "#808a9a", precision: kind === "bar" ? 0 : undefined, maxTicksLimit: 8, maxRotation: 0 };
    const datasets = series.map((line, index) => {
      const colour = SERIES_COLOURS[index % SERIES_COLOURS.length];
      return { ...line, backgroundColor: colour, borderColor: colour, stepped: kind === "step", maxBarThickness: 32, borderRadius: 2 };
    });
    const x = times.length ? timeAxis(times, ticks) : { ticks };
    new Chart(canvas, {
      type: kind === "bar" ? "bar" : "line",
      data: { labels: times.length ? times : labels, datasets },
      options: {
        animation: false,
        locale: document.documentElement.lang,
        maintainAspectRatio: false,
        interaction: { mode: "index", intersect: false },
        plugins: {
          legend: { display: series.length > 1, labels: { color: ticks.color, boxWidth: 12 } },
          tooltip: { displayColors: !isSpark, callbacks: { title: ([point]) => labels[point.dataIndex] } },
        },
        scales: {
          x: { ...x, display: !isSpark, grid: { display: false } },
          y: { display: !isSpark, ticks, grid: { color: "#808a9a22" }, beginAtZero: kind === "bar" },
        },
      },
    });
  }

  async function refresh() {
    try {
      const response = await fetch(location.href);
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      const panels = page.getElementById("panels");
      if (!panels) return location.reload();
      document.getElementById("panels").replaceWith(panels);
      activate();
    } catch {
      // The server may be restarting; the work itself goes on.
      setTimeout(refresh, 5 * REFRESH_MILLISECONDS);
    }
  }

  function activate() {
    document.querySelectorAll("canvas[data-chart]").forEach(drawChart);
    if (document.querySelector("#panels [data-live]")) setTimeout(refresh, REFRESH_MILLISECONDS);
    const download = document.querySelector("a[data-start]");
    if (download) {
      // Or going back to this page would download, and be audited, again.
      history.replaceState(null, "", location.pathname);
      download.click();
    }
  }

  function focusForm() {
    const fields = [...document.querySelectorAll("#operation :is(input:not([type=hidden]), select, textarea)")];
    const invalid = fields.find((field) => field.getAttribute("aria-invalid"));
    (invalid ?? fields.find((field) => !field.value) ?? fields[0] ?? document.querySelector("[autofocus]"))?.focus();
  }

  function rememberSections() {
    for (const section of document.querySelectorAll(".cf-nav details")) {
      const key = `menu:${section.querySelector("a").pathname}`;
      section.open ||= key in localStorage;
      section.querySelector("summary").addEventListener("click", () => {
        // The click comes before the section opens or closes.
        section.open ? localStorage.removeItem(key) : localStorage.setItem(key, "open");
      });
    }
  }

  function openRow({ target }) {
    // Selecting an id to copy it ends with a click too.
    if (target.closest("a, button, input, label, td:has([type=checkbox])") || !getSelection().isCollapsed) return;
    target.closest(".cf-list tbody tr")?.querySelector("a")?.click();
  }

  function closePopovers(except) {
    for (const popover of document.querySelectorAll(".cf-popover[open]")) {
      if (!popover.contains(except)) popover.open = false;
    }
  }

  addEventListener("click", (event) => closePopovers(event.target));
  addEventListener("click", openRow);
  addEventListener("focusin", (event) => closePopovers(event.target));
  addEventListener("load", () => document.querySelector(".cf-nav [aria-current]")?.scrollIntoView({ block: "nearest" }));
  addEventListener("DOMContentLoaded", rememberSections);
  addEventListener("DOMContentLoaded", activate);
  // The theme hides the page until its scripts have run, and a hidden field takes no focus.
  addEventListener("load", focusForm);
  addEventListener("keydown", (event) => {
    if (event.key === "k" && (event.ctrlKey || event.metaKey)) {
      event.preventDefault();
      document.getElementById("global-search")?.select();
      document.getElementById("global-search")?.focus();
    }
    if (event.key === "Escape") closePopovers(null);
  });
})();
