% Write the octave_channels samples. Run it in this folder: octave-cli write_octave_channels.m
% The samples were written with Octave 7.3.
save_header_format_string("# Created by Octave");  % The default names the user and the host.

% The channels of `arrays(J=3, M0=4, N=3, R=5)` in file_samples.py.
shapes = struct("uplink", [2 2 2], "downlink", [3 3 4], "self_interference", [2 4], ...
                "cross", [3 2 3 2], "uplink_to_radar", [2 5 2], "bs_to_radar", [5 4], ...
                "radar_to_bs", [2 5], "radar_to_downlink", [3 3 5]);
offset = 0;
for [shape, name] = shapes
  count = permute(reshape(0:prod(shape) - 1, fliplr(shape)), numel(shape):-1:1);
  H.(name) = count + offset++ + 1i * (2 * count + 1);
end
H.uplink = {squeeze(H.uplink(1, :, :)), squeeze(H.uplink(2, :, :))};
H.bs_to_radar = sparse(H.bs_to_radar);
save octave_channels.mat -struct H
save -hdf5 octave_channels.h5 H
system("gzip -9nf octave_channels.h5");
