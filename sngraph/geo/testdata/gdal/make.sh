#!/bin/sh
# Writes the invented fixtures in this folder with GDAL 3.6, so that the readers
# are tested against another program's files. Run it from here.
set -eu
rm -f ./*.shp ./*.dbf ./*.prj ./*.cpg ./*.zip ./*.gpkg.gz
shp() { name=$1; shift; ogr2ogr "$name.shp" "$@"; }

shp utm river.geojson -t_srs EPSG:25832 -dim XYZM -lco ENCODING=UTF-8
shp gauges gauges.geojson -t_srs EPSG:3857 -dim XYZ # Latin-1, said only in the .dbf
shp cp1250 river.geojson -a_srs EPSG:4258 -lco ENCODING=CP1250
shp lambert river.geojson -t_srs EPSG:3035
python3 -m zipfile -c both.zip utm.* gauges.shp gauges.dbf gauges.prj
rm ./*.shx

ogr2ogr both.gpkg river.geojson -nln river -t_srs EPSG:32632 -dim XYZ -nlt MULTILINESTRING
ogr2ogr -update both.gpkg gauges.geojson -nln gauges
ogr2ogr several.gpkg river.geojson -nln curves -nlt MULTICURVE -dim XYM -lco GEOMETRY_NAME='the shape'
ogr2ogr -update several.gpkg river.geojson -nln lambert -t_srs EPSG:3035
# A chain of 1,000 lines in small pages, for a deep b-tree and overflow pages.
python3 -c '
print("id,note,WKT")
for i in range(1000): print(f"{i},{chr(97 + i % 26) * (i % 700 + 1)},\"LINESTRING({i / 64} 50,{(i + 1) / 64} 50)\"")' > chain.csv
ogr2ogr chain.gpkg chain.csv -a_srs EPSG:4269 -select id,note -lco SPATIAL_INDEX=NO
rm chain.csv
for file in ./*.gpkg; do
	python3 -c 'import sqlite3, sys; sqlite3.connect(sys.argv[1]).executescript("PRAGMA page_size=512; VACUUM")' "$file"
	gzip -9n "$file"
done

# For each system: its code, a position in degrees and in the system, and its text in both dialects.
while read -r code lon lat; do
	position=$(echo "$lon $lat" | gdaltransform -s_srs EPSG:4326 -t_srs "EPSG:$code" -output_xy)
	printf '%s %s %s %s' "$code" "$lon" "$lat" "$position"
	for dialect in wkt_esri wkt1; do printf '\t%s' "$(gdalsrsinfo --single-line -o $dialect "EPSG:$code" | tr -d '\n')"; done
	echo
done > ../../internal/crs/testdata/systems.tsv <<END
4258 10 50
4269 -90 40
3857 -73.5 62.25
32601 -179.5 71
32632 9 0.001
32756 151.2 -33.9
25832 15 51
25835 21 69
3045 12.5 55.5
4647 7.1 50.7
5650 13.7 51
26910 -122.3 47.6
6347 -74 40.7
27700 -1 52
2154 2 47
23032 9 50
26710 -122.3 47.6
2263 -74 40.7
3395 10 50
4267 -90 40
END
