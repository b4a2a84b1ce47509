// Colour maps: 256 RGBA pixels, from the low end of a window to the high end.

// Blue, through white, to red.
export const DIVERGING = [[20, 60, 140], [95, 160, 210], [245, 245, 245], [230, 130, 100], [150, 20, 35]];

function colourMap(stops) {
  const bytes = Uint8ClampedArray.from({ length: 4 * 256 }, (_, i) => {
    const [place, channel] = [((i >> 2) / 255) * (stops.length - 1), i % 4];
    const below = Math.min(Math.floor(place), stops.length - 2);
    return channel === 3 ? 255 : stops[below][channel] + (place - below) * (stops[below + 1][channel] - stops[below][channel]);
  });
  return new Uint32Array(bytes.buffer);
}

export const GREYS = colourMap([[0, 0, 0], [255, 255, 255]]);
export const BLUE_TO_RED = colourMap(DIVERGING);
