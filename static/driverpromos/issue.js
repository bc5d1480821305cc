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

  for (const field of fields) {
    field.addEventListener("input", () => {
      clearTimeout(timer);
      timer = setTimeout(refresh, PAUSE_MILLISECONDS);
    });
  }
})();
