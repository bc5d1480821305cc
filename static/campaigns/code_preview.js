(() => {
  const form = document.getElementById("operation");
  const output = document.getElementById("code-preview");
  // Beside the fields that it answers.
  form.querySelector("[name=count]").closest(".cf-field").after(output.closest("p"));
  form.nextElementSibling.remove();
  let latest = 0;

  async function preview() {
    const query = ["client_code", "name", "count", "code_length"].map((name) => [name, form.elements[name].value]);
    const asked = ++latest;
    const answer = await fetch(`${output.dataset.url}?${new URLSearchParams(query)}`)
      .then((response) => response.json())
      .catch(() => ({}));
    if (asked === latest) output.textContent = answer.text || "…";
  }

  form.addEventListener("input", preview);
  preview();
})();
