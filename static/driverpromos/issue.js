(() => {
  const PAUSE_MILLISECONDS = 200;
  const form = document.getElementById("operation");
  const aside = document.getElementById("issue-context");
  const fields = aside.dataset.fields.split(" ").map((name) => form.elements[name]).filter(Boolean);
  let latest = 0;
  let timer;

  async function refresh() {
    const asked = ++latest;
    let html = "";
    try {
      const query = new URLSearchParams(fields.map((field) => [field.name, field.value]));
      const response = await fetch(`${aside.dataset.url}?${query}`, { redirect: "error" });
      if (response.ok) html = await response.text();
    } catch {
      // Showing nothing is better than showing the previous driver's codes. The form checks again when sent.
    }
    if (asked === latest) aside.innerHTML = html;
  }

  // Lists and tickets give a driver as "park/profile", and spreadsheets as two cells.
  form.elements.park_id?.addEventListener("paste", (event) => {
    const ids = event.clipboardData.getData("text").trim().split(/[/\t]/);
    if (ids.length !== 2) return;
    event.preventDefault();
    [form.elements.park_id.value, form.elements.driver_profile_id.value] = ids;
    form.elements.series_id.focus();
    refresh();
  });

  for (const field of fields) {
    field.addEventListener("input", () => {
      clearTimeout(timer);
      timer = setTimeout(refresh, PAUSE_MILLISECONDS);
    });
  }
})();
