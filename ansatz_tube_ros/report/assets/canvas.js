// What the charts and the replay share: the page's data, its colours, and sharp canvases.

/** Turns what `packed` wrote into numbers, or into rows of numbers. It is a JSON reviver. */
function unpack(_, value) {
  if (typeof value?.packed !== "string") return value;
  const text = atob(value.packed);
  const bytes = new DataView(new ArrayBuffer(text.length));
  for (let i = 0; i < text.length; i++) bytes.setUint8(i, text.charCodeAt(i));
  const numbers = new Float32Array(text.length / value.size);
  for (let i = 0; i < numbers.length; i++) {
    numbers[i] = value.size === 4 ? bytes.getFloat32(4 * i, true) : half(bytes.getUint16(2 * i, true));
  }
  if (value.width === 1) return numbers;
  const row = (_, i) => numbers.subarray(i * value.width, (i + 1) * value.width);
  return Array.from({ length: numbers.length / value.width }, row);
}

function half(bits) {
  const exponent = (bits >> 10) & 31;
  const fraction = (bits & 1023) / 1024;
  if (exponent === 31) return NaN;
  const size = exponent ? (1 + fraction) * 2 ** (exponent - 15) : fraction * 2 ** -14;
  return bits >> 15 ? -size : size;
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** The last index whose key is at most `value`, or 0. The keys rise. */
function search(count, key, value) {
  let [low, high] = [0, count - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (key(middle) <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

function figureText(value) {
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e6)) return value.toExponential(1).replace(".0", "");
  return String(size >= 1000 ? Math.round(value) : Number(value.toPrecision(3)));
}

function element(name, className, text = "") {
  return Object.assign(document.createElement(name), { className, textContent: text });
}

/** A canvas that is painted again whenever its size or the colour scheme changes. */
class Surface {
  constructor(canvas, paint) {
    this.canvas = canvas;
    this.context = canvas.getContext("2d");
    this.paint = paint;
    new ResizeObserver(() => this.draw()).observe(canvas);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.draw());
    matchMedia("print").addEventListener("change", () => this.draw());
  }

  draw() {
    const { canvas, context } = this;
    const ratio = window.devicePixelRatio || 1;
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    if (!this.width || !this.height) return;
    [canvas.width, canvas.height] = [this.width * ratio, this.height * ratio].map(Math.round);
    this.style = getComputedStyle(canvas);
    context.scale(ratio, ratio);
    context.font = `12px ${this.style.fontFamily}`;
    context.lineJoin = "round";
    this.paint(this);
  }

  /** Chooses a colour of the style sheet for what follows. */
  ink(colour, alpha = 1) {
    const { context } = this;
    context.fillStyle = context.strokeStyle = this.style.getPropertyValue(`--${colour}`);
    context.globalAlpha = alpha;
    return context;
  }

  /** Starts a path through the points. One that is not finite lifts the pen. */
  trace(points) {
    const { context } = this;
    let down = false;
    context.beginPath();
    for (const [x, y] of points) {
      const finite = Number.isFinite(x + y);
      if (finite) down ? context.lineTo(x, y) : context.moveTo(x, y);
      down = finite;
    }
  }

  line(points, colour, { width = 1, alpha = 1, dash = [] } = {}) {
    const context = this.ink(colour, alpha);
    context.lineWidth = width;
    context.setLineDash(dash);
    this.trace(points);
    context.stroke();
    context.setLineDash([]);
  }

  area(points, colour, alpha) {
    this.trace(points);
    this.ink(colour, alpha).fill();
  }

  dot([x, y], radius, colour, alpha = 1) {
    const context = this.ink(colour, alpha);
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    context.fill();
  }

  text(words, x, y, colour = "muted", align = "left") {
    const context = this.ink("panel", 0.8);
    Object.assign(context, { textAlign: align, textBaseline: "middle", lineWidth: 3 });
    context.strokeText(words, x, y);
    this.ink(colour).fillText(words, x, y);
  }
}
