% Write the octave_* samples. Run it in this folder: octave-cli write_octave.m
% The samples were written with Octave 7.3.
1;

function handles = local_handles()
  captured = [7 8];
  handles = {@sin, @(x) x + captured, 5};
end

save_header_format_string("# Created by Octave");  % The default names the user and the host.
warning("off", "all");

% One variable of each type, with those that hold no array first.
a_note = "one\n# name: matrix\n# type: scalar\n9\n";
a_handles = local_handles();
an_object = inline("x + 1");
real_scalar = pi;
complex_scalar = 1 - 2i;
matrix = [1 2 3; 4 5 6] / 7;
special = complex([Inf NA; 1 -Inf], [1 2; NaN Inf]);
three_axes = reshape(1:12, 2, 3, 2);
complex_axes = three_axes * (1 + 2i);
single_scalar = single(0.1);
single_matrix = single(matrix);
integer = int8(-3);
integers = [intmax("uint64") 2 3; 4 5 6];
truth = true;
truths = [true false true; false false true];
diagonal = eye(2, 3);
complex_diagonal = 2i * eye(2);
permutation = eye(3)(:, [2 3 1]);
range = 0:0.1:0.3;
falling = 5:-2:0;
found = find([1 0 1]);
sparse_real = sparse([0 1; 2 0; 0 3]);
sparse_complex = sparse_real * (1 + 1i);
sparse_truths = sparse_real > 1;
sparse_zeros = sparse(2, 3);
empty = [];
empty_axes = zeros(2, 0, 3);
text = "δ = 1";
text_rows = ['ab'; 'cd'];
no_text = '';
cells = {1, 'a', []; {2i}, struct("x", 3), [4 5]};
cell_axes = reshape({1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}, 2, 3, 2);
no_cells = cell(0, 3);
nested.inner.x = 1i;
nested.y = 2;
runs = struct("u", {1, 2, 3; 4, 5, 6}, "v", {10i, 20i, 30i; 40i, 50i, struct("x", 7)});
no_runs = struct("u", {});
global shared
shared = [1 2];
save -hdf5 octave_types.h5

% Octave's HDF5 loses the imaginary part of the first, and fails on the second.
single_complex = single(0.1 + 0.2i);
single_complexes = single(complex_axes / 7);
save octave_types.mat
% Its -v7 refuses the first two, and writes wrong headers for the others.
clear a_handles an_object sparse_truths text_rows
save -v7 octave_types_v7.mat
try
  save -hdf5 octave_single.h5 single_complex single_complexes
end

% HDF5 takes 2 kB for each variable, nearly all of it zeros.
system("gzip -9nf octave_types.h5 octave_single.h5");
