// Drawings that stand in for the paper's four categories, so that the presenter can be tried at once.

const EACH = 40;
const SIZE = 300;

/** Each draws around 0, 0 within about 100 units. `vary` runs from 0 to 1 over a category's pictures. */
const DRAWINGS = {
  face: (vary) => [
    ["light", oval(0, 0, 66 + 10 * vary, 92)],
    ["dark", `M-74-22Q-84-104 0-100Q84-104 74-22Q${60 - 100 * vary}-92-74-22Z`],
    ["dark", oval(-27, -14, 10, 6) + oval(27, -14, 10, 6) + "M0-4L-9 26H9Z"],
    ["dark", `M-28 48Q0 ${62 + 20 * vary} 28 48Z`],
  ],
  building: (vary) => [
    ["light", `M-66 100V-60L0 ${-70 - 34 * vary}L66-60V100Z`],
    ["dark", [-48, -12, 24].flatMap((y) => [-48, -10, 28].map((x) => `M${x} ${y}h20v22h-20Z`)).join("")],
    ["dark", `M${-48 + 70 * vary} 100V62h26v38Z`],
  ],
  cat: (vary) => [
    ["light", `M-80 0L${-84 + 24 * vary}-92L-18-46H18L${84 - 24 * vary}-92L80 0Z`],
    ["light", oval(0, 14, 84, 70)],
    ["dark", oval(-33, -2, 8, 14) + oval(33, -2, 8, 14) + "M-11 28H11L0 42Z"],
    ["dark", "M22 38L108 20L24 42L106 58L22 46ZM-22 38L-108 20L-24 42L-106 58L-22 46Z"],
  ],
  car: (vary) => [
    ["light", `M-108 38V2L-66-8L${-52 + 14 * vary}-50H36L68-8L108 4V38Z`],
    ["dark", `M-52-10L${-43 + 14 * vary}-41H-6V-10ZM3-10V-41H31L54-10Z`],
    ["dark", oval(-60, 40, 23, 23) + oval(62, 40, 23, 23)],
    ["light", oval(-60, 40, 9, 9) + oval(62, 40, 9, 9)],
  ],
};

function oval(x, y, across, down) {
  return `M${x - across} ${y}a${across} ${down} 0 1 0 ${2 * across} 0a${across} ${down} 0 1 0 ${-2 * across} 0Z`;
}

function draw(drawing, number) {
  const canvas = new OffscreenCanvas(SIZE, SIZE);
  const pen = canvas.getContext("2d");
  const scale = 1 + 0.05 * (number % 5);
  pen.fillStyle = "#6e6e6e";
  pen.fillRect(0, 0, SIZE, SIZE);
  pen.translate(SIZE / 2, SIZE / 2);
  pen.rotate(0.15 * Math.sin(2.4 * number));
  pen.scale(number % 2 ? -scale : scale, scale);
  for (const [shade, path] of drawing(number / EACH)) {
    pen.fillStyle = shade === "light" ? "#d2d2d2" : "#2a2a2a";
    pen.fill(new Path2D(path));
  }
  return canvas;
}

export const placeholders = new Map(
  Object.entries(DRAWINGS).map(([category, drawing]) => [
    category,
    Array.from({ length: EACH }, (_, number) => ({
      name: `placeholder-${category}-${number + 1}`,
      open: async () => draw(drawing, number),
    })),
  ]),
);
