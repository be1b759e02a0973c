for (const panel of document.querySelectorAll(".replay aside")) {
  const moves = [...panel.querySelectorAll(".move")];
  const arrows = [...panel.parentElement.querySelectorAll("g[data-arrow]")];
  const slider = panel.querySelector("input");
  const [back, next] = panel.querySelectorAll("button");

  const show = (step) => {
    slider.value = step;
    const at = Number(slider.value);
    const begun = new Set(moves.slice(0, at).map((move) => move.dataset.arrow));
    moves.forEach((move, index) => (move.hidden = index !== at - 1));
    for (const arrow of arrows) {
      arrow.classList.toggle("current", arrow.dataset.arrow === moves[at - 1].dataset.arrow);
      arrow.classList.toggle("later", at < moves.length && !begun.has(arrow.dataset.arrow));
    }
    back.disabled = at === 1;
    next.disabled = at === moves.length;
  };

  slider.addEventListener("input", () => show(slider.value));
  back.addEventListener("click", () => show(Number(slider.value) - 1));
  next.addEventListener("click", () => show(Number(slider.value) + 1));
  for (const arrow of arrows) {
    const first = moves.findIndex((move) => move.dataset.arrow === arrow.dataset.arrow);
    arrow.addEventListener("click", () => show(first < 0 ? moves.length : first + 1));
  }
  show(moves.length);
}
