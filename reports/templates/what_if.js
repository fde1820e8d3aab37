// Every reading was computed and worded in Python. The panel only looks it up.
for (const panel of document.querySelectorAll(".what-if")) {
  const cells = JSON.parse(panel.dataset.cells);
  const show = () => {
    let index = 0;
    for (const slider of panel.querySelectorAll("input")) {
      const positions = JSON.parse(slider.dataset.positions);
      slider.previousElementSibling.textContent = positions[slider.value];
      slider.setAttribute("aria-valuetext", positions[slider.value]);
      index = index * positions.length + Number(slider.value);
    }
    panel.querySelectorAll("dd").forEach((reading, i) => { reading.textContent = cells[index][i]; });
  };
  panel.addEventListener("input", show);
  show();
}
