/* DFTs of a few points, in place and in registers. `sign` is that of the exponent. */
#ifndef BACKEND_CPU_SIMD_BUTTERFLIES_H
#define BACKEND_CPU_SIMD_BUTTERFLIES_H

#include "backend/cpu/simd/vector.h"

/* a + sign i b */
INLINE cvec vadd_turned(cvec a, cvec b, int sign)
{
    return sign > 0 ? (cvec){a.re - b.im, a.im + b.re} : (cvec){a.re + b.im, a.im - b.re};
}

/* a exp(sign i pi / 4), and the same turned by three times that */
INLINE cvec eighth(cvec a, int sign)
{
    return vscale(vadd_turned(a, a, sign), (float)M_SQRT1_2);
}

INLINE cvec three_eighths(cvec a, int sign)
{
    return vscale(vadd_turned(a, a, -sign), -(float)M_SQRT1_2);
}

INLINE void dft2(cvec *a, cvec *b)
{
    cvec sum = vadd(*a, *b);
    *b = vsub(*a, *b);
    *a = sum;
}

INLINE void dft3(cvec *a, cvec *b, cvec *c, int sign)
{
    dft2(b, c);
    cvec middle = vadd_scaled(*a, splat(-0.5F), *b), side = vscale(*c, 0.8660254037844386F);
    *a = vadd(*a, *b);
    *b = vadd_turned(middle, side, sign);
    *c = vadd_turned(middle, side, -sign);
}

INLINE void dft4(cvec *a, cvec *b, cvec *c, cvec *d, int sign)
{
    dft2(a, c);
    dft2(b, d);
    cvec even = *a, odd = *c, sum = *b, difference = *d;
    *a = vadd(even, sum);
    *b = vadd_turned(odd, difference, sign);
    *c = vsub(even, sum);
    *d = vadd_turned(odd, difference, -sign);
}

INLINE void dft5(cvec *v, int sign)
{
    const float c1 = 0.30901699437494745F, c2 = -0.8090169943749473F, s1 = 0.9510565162951535F,
                s2 = 0.5877852522924732F;
    dft2(&v[1], &v[4]);
    dft2(&v[2], &v[3]);
    cvec near = vadd_scaled(vadd_scaled(v[0], splat(c1), v[1]), splat(c2), v[2]);
    cvec far = vadd_scaled(vadd_scaled(v[0], splat(c2), v[1]), splat(c1), v[2]);
    cvec near_side = vadd_scaled(vscale(v[4], s1), splat(s2), v[3]),
         far_side = vadd_scaled(vscale(v[4], s2), splat(-s1), v[3]);
    v[0] = vadd(v[0], vadd(v[1], v[2]));
    v[1] = vadd_turned(near, near_side, sign);
    v[4] = vadd_turned(near, near_side, -sign);
    v[2] = vadd_turned(far, far_side, sign);
    v[3] = vadd_turned(far, far_side, -sign);
}

/* Good's mapping, in which 2 and 3 need no twiddles between them. */
INLINE void dft6(cvec *v, int sign)
{
    cvec a = v[0], b = v[2], c = v[4], d = v[3], e = v[5], f = v[1];
    dft3(&a, &b, &c, sign);
    dft3(&d, &e, &f, sign);
    v[0] = vadd(a, d);
    v[3] = vsub(a, d);
    v[4] = vadd(b, e);
    v[1] = vsub(b, e);
    v[2] = vadd(c, f);
    v[5] = vsub(c, f);
}

INLINE void dft8(cvec *v, int sign)
{
    cvec a = v[0], b = v[2], c = v[4], d = v[6], e = v[1], f = v[3], g = v[5], h = v[7];
    dft4(&a, &b, &c, &d, sign);
    dft4(&e, &f, &g, &h, sign);
    f = eighth(f, sign);
    h = three_eighths(h, sign);
    v[0] = vadd(a, e);
    v[4] = vsub(a, e);
    v[1] = vadd(b, f);
    v[5] = vsub(b, f);
    v[2] = vadd_turned(c, g, sign);
    v[6] = vadd_turned(c, g, -sign);
    v[3] = vadd(d, h);
    v[7] = vsub(d, h);
}

/* `radix` must be a constant. */
INLINE void dft(cvec *v, int radix, int sign)
{
    switch (radix) {
    case 2:
        dft2(&v[0], &v[1]);
        break;
    case 3:
        dft3(&v[0], &v[1], &v[2], sign);
        break;
    case 4:
        dft4(&v[0], &v[1], &v[2], &v[3], sign);
        break;
    case 5:
        dft5(v, sign);
        break;
    case 6:
        dft6(v, sign);
        break;
    default:
        dft8(v, sign);
    }
}

#endif
