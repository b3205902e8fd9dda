// The vertices of slices and surfaces, as methods/polygons.py lays them out.

#include "camera.glsl"
#include "dequantize.glsl"

in vec3 a_position;
in float a_value;
in vec3 a_gradient;
in float a_thickness;

out vec3 v_eye_pos;
out float v_x;
flat out float v_thickness;
#ifdef GRADIENT
out vec3 v_gradient;
#endif

void main() {
    v_eye_pos = dequantize_position(a_position);
    v_x = dequantize_value(a_value);
    v_thickness = a_thickness;
#ifdef GRADIENT
    v_gradient = dequantize_gradient(a_gradient);
#endif
    gl_Position = to_clip(v_eye_pos);
}
