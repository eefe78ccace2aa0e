// The current selection's bounds up and down, and the control for the size of the true effect.

function directionInWords(found, direction) {
  if (!found) return ["None certified ", element("span", { className: "wide" }, "to go "), direction];
  const truly = element("span", { className: "wide" }, "truly ");
  return [`At least ${whole(found)} `, truly, `${found === 1 ? "goes" : "go"} ${direction}`];
}

class Directions {
  // `plot` is null where only direction is served.
  constructor(data, plot) {
    Object.assign(this, { data, plot, size: plot ? data.claims.minEffect : 0, genes: topGenes(0) });
    if (plot) this.connect(byId("true-size"));
  }

  connect(form) {
    const { slider, size } = form.elements;
    const reach = Math.max(sizeReach(this.data, topGenes(this.data.claims.signs.length)), this.size) || 1;
    const step = roundStep(reach / 100);
    Object.assign(slider, { step, max: Number((Math.ceil(reach / step) * step).toPrecision(12)) });
    size.value = slider.value = this.size;
    onEdit(form, (event) => {
      if (event?.target === slider) size.value = slider.value;
      this.size = size.checkValidity() ? Number(size.value) : null;
      if (this.size !== null) slider.value = this.size;
      this.count();
    });
  }

  show(genes, ceilings) {
    Object.assign(this, { genes, ceilings });
    this.plot?.trace(genes, ceilings);
    this.count();
  }

  count() {
    const { data, genes, size, ceilings } = this;
    const found = size === null ? [] : data.claims.directions.map((way) => new ClaimCounter(data, genes, way, ceilings).at(size));
    data.claims.directions.forEach((way, place) => {
      byId(way).replaceChildren(...(genes.length && size !== null ? directionInWords(found[place], way) : ["–"]));
      byId(way).classList.toggle("none", !found[place]);
    });
    const words = size === null ? "Give a size of 0 or more" : sizeInWords(size, data.claims);
    for (const place of document.querySelectorAll(".size-in-words")) place.textContent = words;
    this.plot?.mark(size, found);
  }
}
