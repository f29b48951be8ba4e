// The network's geometry: which points make each class's lines, and what lies nearest to a point.

const UNCLASSED = -1;
const ABSENT = -2;

class Shapes {
  constructor({ x, y, pathX, pathY, pathStart, start, end }) {
    Object.assign(this, { x, y, pathX, pathY, pathStart, start, end });
    [this.middleX, this.middleY] = [0, 1].map(() => new Float64Array(start.length));
    this.pastMiddle = new Int32Array(start.length); // the first point of a link's second half
    for (let link = 0; link < start.length; link++) this.findMiddle(link);
  }

  findMiddle(link) {
    const { pathX, pathY, pathStart } = this;
    const reach = (at) => Math.hypot(pathX[at] - pathX[at - 1], pathY[at] - pathY[at - 1]);
    let left = 0;
    let at = pathStart[link] + 1;
    for (let each = at; each < pathStart[link + 1]; each++) left += reach(each) / 2;
    for (; at < pathStart[link + 1] - 1 && left > reach(at); at++) left -= reach(at);
    const share = left / (reach(at) || 1);
    this.middleX[link] = pathX[at - 1] + share * (pathX[at] - pathX[at - 1]);
    this.middleY[link] = pathY[at - 1] + share * (pathY[at] - pathY[at - 1]);
    this.pastMiddle[link] = at;
  }

  // One line for each class, with NaN between its links. `classesOf` gives those of a link's two halves.
  lines(count, classesOf, links = this.start.keys()) {
    const { pathX, pathY, pathStart } = this;
    const lines = Array.from({ length: count }, () => ({ x: [], y: [] }));
    const add = (line, x, y) => {
      line.x.push(x);
      line.y.push(y);
    };
    for (const link of links) {
      const [first, second] = classesOf(link).map((code) => lines[code]);
      if (!first) continue;
      let line = first;
      for (let at = pathStart[link]; at < pathStart[link + 1]; at++) {
        if (at === this.pastMiddle[link] && second !== first) {
          add(first, this.middleX[link], this.middleY[link]);
          add(first, NaN, NaN);
          add((line = second), this.middleX[link], this.middleY[link]);
        }
        add(line, pathX[at], pathY[at]);
      }
      add(line, NaN, NaN);
    }
    return lines;
  }

  placeOf(noun, at) {
    return noun === "node" ? [this.x[at], this.y[at]] : [this.middleX[at], this.middleY[at]];
  }

  nearestNode(x, y, isWanted = () => true) {
    let found = { noun: "node", at: -1, distance: Infinity };
    for (let at = 0; at < this.x.length; at++) {
      const distance = Math.sqrt((this.x[at] - x) ** 2 + (this.y[at] - y) ** 2);
      if (distance < found.distance && isWanted(at)) found = { noun: "node", at, distance };
    }
    return found;
  }

  nearestLink(x, y, isWanted = () => true) {
    const { pathX, pathY, pathStart } = this;
    let found = { noun: "link", at: -1, distance: Infinity };
    for (let link = 0; link < this.start.length; link++) {
      for (let at = pathStart[link] + 1; at < pathStart[link + 1]; at++) {
        const [alongX, alongY] = [pathX[at] - pathX[at - 1], pathY[at] - pathY[at - 1]];
        const [toX, toY] = [x - pathX[at - 1], y - pathY[at - 1]];
        const share = Math.min(
          Math.max((toX * alongX + toY * alongY) / (alongX ** 2 + alongY ** 2 || 1), 0),
          1,
        );
        const distance = Math.sqrt((toX - share * alongX) ** 2 + (toY - share * alongY) ** 2);
        if (distance < found.distance && isWanted(link)) found = { noun: "link", at: link, distance };
      }
    }
    return found;
  }
}
