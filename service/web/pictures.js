// From the user's folder to pictures that are ready to draw. A picture is { name, open() }.

async function decode(file) {
  const image = new Image();
  image.src = URL.createObjectURL(file);
  try {
    await image.decode();
    return image;
  } finally {
    URL.revokeObjectURL(image.src);
  }
}

/** Category to pictures, from the files of a directory input. A name is the path below the chosen folder. */
export function byCategory(files) {
  const categories = new Map();
  const sorted = [...files].sort((a, b) => a.webkitRelativePath.localeCompare(b.webkitRelativePath));
  for (const file of sorted) {
    const path = file.webkitRelativePath.split("/").slice(1);
    if (path.length < 2 || !file.type.startsWith("image/") || path.some((part) => part.startsWith(".")))
      continue;
    if (!categories.has(path[0])) categories.set(path[0], []);
    categories.get(path[0]).push({ name: path.join("/"), open: () => decode(file) });
  }
  if (categories.size < 2) {
    const found = categories.size ? `only "${[...categories.keys()][0]}" has any` : "none has any";
    throw new Error(
      `Two or more subfolders with pictures are needed, but ${found}. Choose the folder that holds them.`,
    );
  }
  return categories;
}

/** The picture's central square as a bitmap, so that showing it takes no decoding or scaling. */
export async function prepare(picture, { size, grey }) {
  const image = await picture.open();
  const canvas = new OffscreenCanvas(size, size);
  const pen = canvas.getContext("2d");
  const scale = size / Math.min(image.width, image.height);
  const [width, height] = [scale * image.width, scale * image.height];
  pen.fillStyle = "#808080";
  pen.fillRect(0, 0, size, size);
  pen.imageSmoothingQuality = "high";
  pen.drawImage(image, (size - width) / 2, (size - height) / 2, width, height);
  if (grey) {
    pen.globalCompositeOperation = "saturation";
    pen.fillRect(0, 0, size, size);
  }
  return canvas.transferToImageBitmap();
}
