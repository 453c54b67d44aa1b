// The CUDA kernels of the tuned growth engine. A tile is a u32 with one bit for each of 8 (x) by 4 (y) voxels:
// tiles.py describes the layout, and budgets.py the arithmetic of the growth budgets.
// The threads share nothing but one counter, so the tests can also run this source as a loop on the host.

typedef long long i64;
typedef unsigned long long u64;
typedef unsigned int u32;
typedef unsigned short u16;

__device__ inline i64 thread_index() { return (i64)blockIdx.x * blockDim.x + threadIdx.x; }

// For each voxel of a tile, the bit of its neighbour at dy along y.
__device__ inline u32 look_across_y(const u32* tile, i64 dy) {
    if (dy < 0) return (tile[0] << 8) | (tile[-1] >> 24);
    if (dy > 0) return (tile[0] >> 8) | (tile[1] << 24);
    return tile[0];
}

// For each voxel of a tile, the bit of its neighbour at (dy, dx). The next tile along x is `pitch` words away.
__device__ inline u32 look(const u32* tile, i64 dy, i64 dx, i64 pitch) {
    u32 seen = look_across_y(tile, dy);
    if (dx < 0) return ((seen << 1) & 0xFEFEFEFEu) | ((look_across_y(tile - pitch, dy) >> 7) & 0x01010101u);
    if (dx > 0) return ((seen >> 1) & 0x7F7F7F7Fu) | ((look_across_y(tile + pitch, dy) << 7) & 0x80808080u);
    return seen;
}

// Copy the bits under `mask` from position `from` of the source tile to position `to` of the target tile.
__device__ inline void copy_bits(u32* target, const u32* source, i64 to, i64 from, u32 mask) {
    *target = (*target & ~(mask << to)) | (((*source >> from) & mask) << to);
}

// Draw the growth budgets, four per thread. Each 16 bits of a SplitMix64 hash pick one from the `table` of quantiles.
extern "C" __global__ void draw_budgets(i64 threads, u16* budgets, u64 key, const u16* table) {
    i64 group = thread_index();
    if (group >= threads) return;
    u64 mixed = key + (u64)group * 0x9E3779B97F4A7C15ull;
    mixed = (mixed ^ (mixed >> 30)) * 0xBF58476D1CE4E5B9ull;
    mixed = (mixed ^ (mixed >> 27)) * 0x94D049BB133111EBull;
    mixed ^= mixed >> 31;
    for (int place = 0; place < 4; ++place) budgets[4 * group + place] = table[(mixed >> (16 * place)) & 0xFFFF];
}

// Take one growth step from image `current` into image 1 - current, with one thread per tile. Each term is
// (image, dz, dy, dx): a free voxel whose neighbour there is solid loses that term's rate from its budget.
// Voxels whose budgets run out turn solid, and their number is added to `gained`.
extern "C" __global__ void grow_step(
    i64 threads, u32* images, i64 current, const u32* allowed, i64 allowed_planes, u16* budgets,
    const i64* z_neighbours, const i64* terms, const i64* rates, i64 term_count,
    i64 depth, i64 width, i64 pitch, i64 margin, u64* gained) {
    i64 index = thread_index();
    if (index >= threads) return;
    i64 body = width - 2 * margin, z = index / body, tile = margin + index % body;
    u32 solid = images[(current * depth + z) * width + tile];
    u32 room = allowed[(allowed_planes > 1 ? z : 0) * width + tile] & ~solid;

    u32 cost[32] = {0};
    for (i64 t = 0; room && t < term_count; ++t) {
        const i64* term = terms + 4 * t;
        i64 plane = (term[0] == 0 ? current : term[0]) * depth + z_neighbours[3 * z + 1 + term[1]];
        u32 touched = room & look(images + plane * width + tile, term[2], term[3], pitch);
        if (!touched) continue;
        u32 rate = (u32)rates[t];
#pragma unroll
        for (int bit = 0; bit < 32; ++bit) cost[bit] += (touched >> bit & 1) * rate;
    }

    u32 grown = 0;
    u16* budget = budgets + 32 * index;
#pragma unroll
    for (int bit = 0; bit < 32; ++bit) {
        if (!cost[bit]) continue;
        if (budget[bit] <= cost[bit]) grown |= 1u << bit;
        else budget[bit] -= (u16)cost[bit];
    }
    images[((1 - current) * depth + z) * width + tile] = solid | grown;
    if (grown) atomicAdd(gained, (u64)__popc(grown));
}

// Fill the ghost voxels beyond the x faces of a periodic image, with one thread per row of tiles.
extern "C" __global__ void wrap_x(i64 threads, u32* image, i64 nx, i64 width, i64 pitch, i64 margin) {
    i64 index = thread_index();
    if (index >= threads) return;
    u32* row = image + index / pitch * width + margin + index % pitch;
    copy_bits(row, row + nx / 8 * pitch, 0, nx % 8, 0x01010101u);
    copy_bits(row + (nx + 1) / 8 * pitch, row, (nx + 1) % 8, 1, 0x01010101u);
}

// Fill the ghost voxels beyond the y faces of a periodic image, with one thread per column of tiles.
// This kernel runs after wrap_x, and so fills the corners too.
extern "C" __global__ void wrap_y(i64 threads, u32* image, i64 ny, i64 columns, i64 width, i64 pitch, i64 margin) {
    i64 index = thread_index();
    if (index >= threads) return;
    u32* column = image + index / columns * width + margin + index % columns * pitch;
    copy_bits(column, column + ny / 4, 0, ny % 4 * 8, 0xFFu);
    copy_bits(column + (ny + 1) / 4, column, (ny + 1) % 4 * 8, 8, 0xFFu);
}
