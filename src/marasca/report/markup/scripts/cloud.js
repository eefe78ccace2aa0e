// The volcano's points, on two canvases under Plotly's axes: all genes, and the selection.
// A plain canvas needs no WebGL, and unlike SVG stays quick with many points.

const CELL = 2; // Pixels. One point is drawn in each cell; what is counted never passes through here.
const LABELS = 8;

class Cloud {
  constructor(data, points) {
    Object.assign(this, { data, points, frame: null, selection: { genes: [] } });
    this.radius = Math.min(Math.max(7 / data.p.length ** 0.12, 1.6), 4.5);
  }

  // `frame` is the plotting area's width and height, and the range of each axis.
  fit(frame) {
    if (JSON.stringify(frame) === JSON.stringify(this.frame)) return;
    this.frame = frame;
    this.dots(this.blank("all-genes"), topGenes(this.data.p.length), COLOURS.grey, this.radius);
    this.show(this.selection);
  }

  across(x) {
    const { width, xRange } = this.frame;
    return ((x - xRange[0]) / (xRange[1] - xRange[0])) * width;
  }

  down(y) {
    const { height, yRange } = this.frame;
    return ((yRange[1] - y) / (yRange[1] - yRange[0])) * height;
  }

  inView(x, y) {
    return x >= 0 && x < this.frame.width && y >= 0 && y < this.frame.height;
  }

  blank(id) {
    const [canvas, { width, height }] = [byId(id), this.frame];
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    Object.assign(canvas.style, { left: `${MARGIN.l}px`, top: `${MARGIN.t}px`, width: `${width}px` });
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    return pen;
  }

  dots(pen, genes, colour, radius, diamonds = false) {
    const columns = Math.ceil(this.frame.width / CELL);
    const taken = new Uint8Array(columns * Math.ceil(this.frame.height / CELL));
    pen.fillStyle = colour;
    for (const gene of genes) {
      const [x, y] = [this.across(this.points.x[gene]), this.down(this.points.y[gene])];
      const cell = Math.floor(y / CELL) * columns + Math.floor(x / CELL);
      if (!this.inView(x, y) || taken[cell]) continue;
      taken[cell] = 1;
      pen.beginPath();
      if (diamonds) for (const [dx, dy] of [[1, 0], [0, 1], [-1, 0], [0, -1]]) pen.lineTo(x + radius * dx, y + radius * dy);
      else pen.arc(x, y, radius, 0, 2 * Math.PI);
      pen.fill();
    }
  }

  // `guides` are the lines that bound the selection, each with its corners' x and y.
  show(selection) {
    this.selection = selection;
    const { genes, guides = [] } = selection;
    const pen = this.blank("selected-genes");
    const isSingle = (gene) => this.data.single[gene];
    this.dots(pen, genes.filter((gene) => !isSingle(gene)), COLOURS.blue, this.radius + 0.3);
    this.dots(pen, genes.filter(isSingle), COLOURS.vermilion, this.radius + 1.8, true);
    pen.strokeStyle = COLOURS.ink;
    pen.setLineDash([4, 4]);
    for (const guide of guides) {
      pen.beginPath();
      guide.x.forEach((x, corner) => pen.lineTo(this.across(x), this.down(guide.y[corner])));
      pen.stroke();
    }
    this.name(pen, genes.slice(0, 5 * LABELS));
  }

  // A name goes beside its point, on a side where it covers neither another name nor one of these genes.
  name(pen, genes) {
    pen.setLineDash([]);
    Object.assign(pen, { font: `11px ${FONT}`, textBaseline: "middle", lineJoin: "round", lineWidth: 3 });
    Object.assign(pen, { fillStyle: COLOURS.ink, strokeStyle: "white" });
    const spots = Array.from(genes, (gene) => [this.across(this.points.x[gene]), this.down(this.points.y[gene])]);
    const taken = spots.map(([x, y]) => ({ left: x - 2, right: x + 2, y, reach: 7 }));
    spots.forEach(([x, y], place) => {
      const text = this.data.names[genes[place]];
      const { width } = pen.measureText(text);
      const isFree = (left) =>
        this.inView(left, y - 6) &&
        this.inView(left + width, y + 6) &&
        !taken.some((box) => left < box.right && left + width > box.left && Math.abs(y - box.y) < box.reach);
      const left = [x + 7, x - 7 - width].find(isFree);
      if (left === undefined || !this.inView(x, y) || taken.length >= spots.length + LABELS) return;
      taken.push({ left, right: left + width, y, reach: 13 });
      pen.strokeText(text, left, y);
      pen.fillText(text, left, y);
    });
  }

  // The gene within a few pixels of a place in the plotting area, or −1.
  nearest(x, y) {
    let [best, least] = [-1, 64];
    for (let gene = 0; gene < this.points.x.length; gene++) {
      const distance = (this.across(this.points.x[gene]) - x) ** 2 + (this.down(this.points.y[gene]) - y) ** 2;
      if (distance < least) [best, least] = [gene, distance];
    }
    return this.inView(x, y) ? best : -1;
  }
}
